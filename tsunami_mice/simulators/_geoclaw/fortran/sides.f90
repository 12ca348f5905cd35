! Ghost cells beyond the grid's four sides. Each stretch of a side acts as the nearest edge of the mesh does.
subroutine bc2amr(q, aux, nrow, ncol, meqn, naux, dx, dy, level, time, west, east, south, north)
    use case_module
    use geoclaw_module, only: grav, dry_tolerance
    implicit none
    integer, intent(in) :: nrow, ncol, meqn, naux, level
    real(8), intent(in) :: dx, dy, time, west, east, south, north
    real(8), intent(inout) :: q(meqn, nrow, ncol), aux(naux, nrow, ncol)
    integer :: axis, outward, extent(2), first(2), last(2)
    real(8) :: corner(2), spacing(2)

    extent = [nrow, ncol]
    corner = [west, south]
    spacing = [dx, dy]
    first = 1 + max(nint((low - corner) / spacing), 0)
    last = extent - max(nint(([east, north] - high) / spacing), 0)
    do axis = 1, 2
        do outward = -1, 1, 2
            if (first(axis) <= last(axis)) call fill_side()
        end do
    end do

contains

    subroutine fill_side()
        integer :: across, side, rim, layer, row, edge, ghost(2), source(2), entries
        real(8) :: share

        across = 3 - axis
        side = 2 * axis - merge(1, 0, outward < 0)
        rim = merge(first(axis), last(axis), outward < 0)
        entries = side_start(side + 1) - side_start(side)
        do layer = 1, merge(rim - 1, extent(axis) - rim, outward < 0)
            ghost(axis) = rim + outward * layer
            do row = 1, extent(across)
                share = (corner(across) + (row - 0.5d0) * spacing(across) - low(across)) / (high(across) - low(across))
                edge = side_edge(side_start(side) + min(max(floor(share * entries), 0), entries - 1))
                ghost(across) = row
                source = ghost
                source(axis) = rim
                if (edge_kind(edge) == WALL) source(axis) = min(max(rim - outward * (layer - 1), first(axis)), last(axis))
                aux(:, ghost(1), ghost(2)) = aux(:, source(1), source(2))
                q(:, ghost(1), ghost(2)) = beyond(edge, q(:, source(1), source(2)), aux(BED, source(1), source(2)))
            end do
        end do
    end subroutine

    ! The Riemann invariant that leaves is the cell's own, and that which comes in is the sea's or the wave's.
    pure function beyond(edge, own, ground) result(ghost)
        integer, intent(in) :: edge
        real(8), intent(in) :: own(3), ground
        real(8) :: ghost(3), velocity(2), outflow, celerity, outgoing, incoming
        integer :: from, to

        ghost = own
        if (edge_kind(edge) == WALL) then
            ghost(1 + axis) = -own(1 + axis)
            return
        end if
        velocity = 0
        if (own(1) > dry_tolerance) velocity = own(2:3) / own(1)
        outflow = outward * velocity(axis)
        celerity = sqrt(grav * max(own(1), 0d0))
        outgoing = outflow + 2 * celerity
        from = wave_start(edge_kind(edge))
        to = wave_start(edge_kind(edge) + 1) - 1
        if (any(time < wave_times(max(from, to):to))) then
            celerity = sqrt(grav * max(interpolated(wave_times(from:to), wave_levels(from:to), time) - ground, 0d0))
        else if (outflow <= celerity) then
            incoming = outward * sea(1 + axis, edge) - 2 * sqrt(grav * max(sea(1, edge) - ground, 0d0))
            celerity = max(outgoing - incoming, 0d0) / 4
        end if
        outflow = outgoing - 2 * celerity
        ! Onto dry land the flow is critical, unless the sea's own is faster.
        outflow = max(outflow, min(-celerity, outward * sea(1 + axis, edge)))
        if (outflow < 0) velocity = sea(2:3, edge)
        velocity(axis) = outward * outflow
        ghost = celerity**2 / grav * [1d0, velocity]
    end function

end subroutine
