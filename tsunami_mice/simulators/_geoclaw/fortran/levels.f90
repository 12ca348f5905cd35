! The levels of refinement: where they lie, what passes between them, and what is left of them at the end.
module levels_module
    use amr_module
    implicit none

contains

    pure function cells_of(patch) result(cells)
        integer, intent(in) :: patch
        integer :: cells(2)
        cells = node([ndihi, ndjhi], patch) - node([ndilo, ndjlo], patch) + 1
    end function

    ! The place in GeoClaw's store of a cell's first value, by its indices on its level.
    pure integer function stored(patch, part, values, cell)
        integer, intent(in) :: patch, part, values, cell(2)
        integer :: within(2), cells(2)
        within = cell - node([ndilo, ndjlo], patch) + nghost
        cells = cells_of(patch) + 2 * nghost
        stored = node(part, patch) + values * (within(1) + cells(1) * within(2))
    end function

    pure logical function is_covered(level, cell)
        integer, intent(in) :: level, cell(2)
        integer :: patch
        is_covered = .true.
        patch = lstart(level)
        do while (patch /= 0)
            if (all(cell >= node([ndilo, ndjlo], patch) .and. cell <= node([ndihi, ndjhi], patch))) return
            patch = node(levelptr, patch)
        end do
        is_covered = .false.
    end function

    ! GeoClaw fills a ghost cell to the still level if the coarse cell there is dry. Where that cell is behind
    ! a wall, the ghost would be a hole in the wall, so it joins the bank.
    subroutine seal_walls(level, naux)
        use case_module, only: BED, TRIANGLE, bank, low, locate
        integer, intent(in) :: level, naux
        integer :: patch, i, j, owner, at
        real(8) :: weights(3), coarse(2), ratio(2)

        coarse = [hxposs(level - 1), hyposs(level - 1)]
        ratio = [intratx(level - 1), intraty(level - 1)]
        owner = 0
        patch = lstart(level)
        do while (patch /= 0)
            do j = max(node(ndjlo, patch) - nghost, 0), min(node(ndjhi, patch) + nghost, jregsz(level) - 1)
                do i = max(node(ndilo, patch) - nghost, 0), min(node(ndihi, patch) + nghost, iregsz(level) - 1)
                    call locate(low + (floor([i, j] / ratio) + 0.5d0) * coarse, owner, weights)
                    if (owner /= 0) cycle
                    if (is_covered(level, [i, j])) cycle
                    at = stored(patch, storeaux, naux, [i, j]) - 1
                    alloc(at + [BED, TRIANGLE]) = [bank, 0d0]
                end do
            end do
            patch = node(levelptr, patch)
        end do
    end subroutine

end module

integer function level_of(dx, dy)
    use amr_module, only: hxposs, hyposs, mxnest
    implicit none
    real(8), intent(in) :: dx, dy
    level_of = minloc(abs(hxposs(:mxnest) / dx - 1) + abs(hyposs(:mxnest) / dy - 1), 1)
end function

! A cell is refined if a triangle that wants a finer level may reach into it.
subroutine flag2refine2(mx, my, mbc, mbuff, meqn, maux, xlow, ylow, dx, dy, time, level, tolerance, q, aux, flags)
    use case_module
    use amr_module, only: DOFLAG, DONTFLAG
    implicit none
    integer, intent(in) :: mx, my, mbc, mbuff, meqn, maux, level
    real(8), intent(in) :: xlow, ylow, dx, dy, time, tolerance, q(*), aux(*)
    real(8), intent(inout) :: flags(1 - mbuff:mx + mbuff, 1 - mbuff:my + mbuff)
    integer :: cell, first(2), last(2)

    flags = DONTFLAG
    do cell = 1, size(wanted_level)
        if (wanted_level(cell) <= level) cycle
        first = max(floor((minval(nodes(:, corners(:, cell)), 2) - [xlow, ylow]) / [dx, dy]) + 1, 1)
        last = min(ceiling((maxval(nodes(:, corners(:, cell)), 2) - [xlow, ylow]) / [dx, dy]), [mx, my])
        flags(first(1):last(1), first(2):last(2)) = DOFLAG
    end do
end subroutine

! GeoClaw keeps the coarse side of each interface here, to correct its fluxes: with the bed of its step.
subroutine saveqc(finer, nvar, naux)
    use levels_module
    use case_module, only: asked_time, bed_moves, set_bed
    use topo_module, only: topo_finalized
    implicit none
    integer, intent(in) :: finer, nvar, naux
    integer :: patch
    real(8) :: time

    patch = lstart(finer - 1)
    time = rnode(timemult, patch)
    asked_time = time + possk(finer - 1) / 2
    if (finer == 2) topo_finalized = .not. bed_moves(time, huge(time))
    do while (patch /= 0 .and. bed_moves(time, time + possk(finer - 1)))
        call set_bed(asked_time, naux, product(cells_of(patch) + 2 * nghost), alloc(node(storeaux, patch)))
        patch = node(levelptr, patch)
    end do
    call geoclaw_saveqc(finer, nvar, naux)
end subroutine

! Gives each coarse cell the surface of the fine ones in it. GeoClaw's own routine takes a coarse bed to be
! the mean of the fine beds. Ours is the bed at the centre, and with that routine still water would move.
subroutine update(level, nvar, naux)
    use levels_module
    use geoclaw_module, only: dry_tolerance
    implicit none
    integer, intent(in) :: level, nvar, naux
    integer :: coarse, fine, ratio(2), first(2), last(2), cells(2), i, j

    if (rnode(timemult, lstart(level)) == 0) call seal_walls(level + 1, naux)
    ratio = [intratx(level), intraty(level)]
    coarse = lstart(level)
    do while (coarse /= 0)
        cells = cells_of(coarse) + 2 * nghost
        if (node(cfluxptr, coarse) /= 0) call upbnd(alloc(node(cfluxptr, coarse)), alloc(node(store1, coarse)), &
                                                    nvar, naux, cells(1), cells(2), listsp(level), coarse)
        fine = lstart(level + 1)
        do while (fine /= 0)
            first = max(node([ndilo, ndjlo], fine) / ratio, node([ndilo, ndjlo], coarse))
            last = min(node([ndihi, ndjhi], fine) / ratio, node([ndihi, ndjhi], coarse))
            do j = first(2), last(2)
                do i = first(1), last(1)
                    call gather([i, j])
                end do
            end do
            fine = node(levelptr, fine)
        end do
        coarse = node(levelptr, coarse)
    end do

contains

    subroutine gather(cell)
        integer, intent(in) :: cell(2)
        integer :: across, up, at, wet
        real(8) :: ground, lowest, mean_ground, surface, total(3), depth

        wet = 0
        total = 0
        surface = 0
        mean_ground = 0
        lowest = huge(lowest)
        do up = 0, ratio(2) - 1
            do across = 0, ratio(1) - 1
                at = stored(fine, store1, nvar, cell * ratio + [across, up])
                ground = alloc(stored(fine, storeaux, naux, cell * ratio + [across, up]))
                lowest = min(lowest, ground)
                mean_ground = mean_ground + ground / product(ratio)
                if (alloc(at) <= dry_tolerance) cycle
                wet = wet + 1
                total = total + alloc(at:at + 2) / product(ratio)
                surface = surface + alloc(at) + ground
            end do
        end do
        at = stored(coarse, store1, nvar, cell)
        ground = alloc(stored(coarse, storeaux, naux, cell))
        if (wet == 0) then
            ! A hollow that only the coarse bed has may stay full, or the sea would drain into it for ever.
            alloc(at:at + 2) = [min(alloc(at), max(lowest - ground, 0d0)), 0d0, 0d0]
        else
            ! No more than the fine cells hold, so that a film on a slope does not become a pool.
            depth = max(min(surface / wet - ground, total(1) + max(mean_ground - ground, 0d0)), 0d0)
            alloc(at:at + 2) = [depth, total(2:3) * min(depth / total(1), 1d0)]
        end if
    end subroutine

end subroutine

! Called at each time that a step must land on. At the last it writes every patch's maxima, coarsest first.
subroutine valout(coarsest, finest, time, nvar, naux)
    use levels_module
    use records_module, only: TRIANGLE, HIGHEST, ARRIVAL, gauge_unit
    implicit none
    integer, intent(in) :: coarsest, finest, nvar, naux
    real(8), intent(in) :: time
    integer :: unit, level, patch, i, j, at

    if (time < tfinal * (1 - 1d-10)) return
    flush (gauge_unit)
    open (newunit=unit, file="maxima.bin", access="stream", status="replace")
    do level = coarsest, finest
        patch = lstart(level)
        do while (patch /= 0)
            do j = node(ndjlo, patch), node(ndjhi, patch)
                do i = node(ndilo, patch), node(ndihi, patch)
                    at = stored(patch, storeaux, naux, [i, j]) - 1
                    write (unit) level, i, j, int(alloc(at + TRIANGLE)), alloc(at + HIGHEST:at + ARRIVAL)
                end do
            end do
            patch = node(levelptr, patch)
        end do
    end do
    close (unit)
end subroutine
