! The gauges and each cell's maxima. GeoClaw's own maxima are of depth, which says too little on a moving bed.
module records_module
    use case_module
    use geoclaw_module, only: dry_tolerance
    implicit none
    save

    integer, parameter :: HIGHEST = FIRST_RECORD, DEEPEST = HIGHEST + 1, FASTEST = HIGHEST + 2
    integer, parameter :: STRONGEST = HIGHEST + 3, NEGATED_LOWEST = HIGHEST + 4, ARRIVAL = HIGHEST + 5
    integer, parameter :: FIRST_DEPTH = ARRIVAL + 1, FIRST_BED = ARRIVAL + 2
    real(8), parameter :: NEVER = -1d30
    real(8), parameter :: ARRIVED = 0.01d0  ! m; as in the built-in solver

    integer :: gauge_unit
    real(8) :: latest_step = -1

contains

    pure subroutine keep_maxima(time, q, aux)
        real(8), intent(in) :: time, q(:, :, :)
        real(8), intent(inout) :: aux(:, :, :)
        integer :: i, j
        real(8) :: depth, change

        do j = 1, size(q, 3)
            do i = 1, size(q, 2)
                depth = q(1, i, j)
                if (depth <= dry_tolerance) cycle
                aux(HIGHEST, i, j) = max(aux(HIGHEST, i, j), aux(BED, i, j) + depth)
                aux(DEEPEST, i, j) = max(aux(DEEPEST, i, j), depth)
                aux(FASTEST, i, j) = max(aux(FASTEST, i, j), sqrt(q(2, i, j)**2 + q(3, i, j)**2) / depth)
                aux(STRONGEST, i, j) = max(aux(STRONGEST, i, j), (q(2, i, j)**2 + q(3, i, j)**2) / depth)
                aux(NEGATED_LOWEST, i, j) = max(aux(NEGATED_LOWEST, i, j), -aux(BED, i, j) - depth)
                if (aux(ARRIVAL, i, j) /= NEVER) cycle
                ! Water that only rises or sinks with its bed is no wave.
                change = depth - aux(FIRST_DEPTH, i, j)
                if (aux(FIRST_DEPTH, i, j) > dry_tolerance) &
                    change = min(abs(change), abs(change + aux(BED, i, j) - aux(FIRST_BED, i, j)))
                if (change > ARRIVED) aux(ARRIVAL, i, j) = time
            end do
        end do
    end subroutine

    ! `place` counts cells from the patch's corner. At a shore it is read in one cell, if possible of the
    ! gauge's own triangle, since a neighbour's may be on the other side of the waterline.
    pure real(8) function surface_at(place, owner, q, aux)
        real(8), intent(in) :: place(2), q(:, :, :), aux(:, :, :)
        integer, intent(in) :: owner
        integer :: first(2), last(2), best(2), i, j
        real(8) :: share(2), around(2, 2), distance, least

        first = min(max(nint(place), 1), shape(q(1, :, :)))
        last = min(nint(place) + 1, shape(q(1, :, :)))
        share = place + 0.5d0 - first
        around = q(1, [first(1), last(1)], [first(2), last(2)])
        if (minval(around) > dry_tolerance .and. minval(around) > 0.5d0 * maxval(around)) then
            around = around + aux(BED, [first(1), last(1)], [first(2), last(2)])
            around(1, :) = around(1, :) + share(1) * (around(2, :) - around(1, :))
            surface_at = around(1, 1) + share(2) * (around(1, 2) - around(1, 1))
            return
        end if
        least = huge(least)
        best = first
        do j = first(2), last(2)
            do i = first(1), last(1)
                distance = sum(([i, j] - 0.5d0 - place)**2) + merge(0, 10, int(aux(TRIANGLE, i, j)) == owner)
                if (distance < least) best = [i, j]
                least = min(distance, least)
            end do
        end do
        surface_at = NEVER
        if (q(1, best(1), best(2)) > dry_tolerance) surface_at = q(1, best(1), best(2)) + aux(BED, best(1), best(2))
    end function

    ! Takes a patch less its ghost cells. Gauge 0 marks the steps of the finest level.
    subroutine record(time, level, is_finest, corner, spacing, q, aux)
        real(8), intent(in) :: time, corner(2), spacing(2), q(:, :, :)
        integer, intent(in) :: level
        logical, intent(in) :: is_finest
        real(8), intent(inout) :: aux(:, :, :)
        integer :: gauge
        real(8) :: place(2)

        call keep_maxima(time, q, aux)
        !$omp critical (recording)
        if (is_finest .and. time > latest_step) then
            write (gauge_unit) 0, level, time, 0d0
            latest_step = time
        end if
        do gauge = 1, size(gauge_triangle)
            place = (gauges(:, gauge) - corner) / spacing
            if (all(place > -1d-6 .and. place < shape(q(1, :, :)) + 1d-6)) &
                write (gauge_unit) gauge, level, time, surface_at(place, gauge_triangle(gauge), q, aux)
        end do
        !$omp end critical (recording)
    end subroutine

end module
