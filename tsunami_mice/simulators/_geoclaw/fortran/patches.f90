! The routines by which GeoClaw lets an application set up and step a patch. Those that begin with geoclaw_
! are its own, compiled under that name.

subroutine setprob()
    use records_module
    implicit none
    call read_case()
    open (newunit=gauge_unit, file="gauges.bin", access="stream", status="replace")
end subroutine

subroutine topo_update(time)
    use case_module, only: asked_time
    implicit none
    real(8), intent(in) :: time
    asked_time = time
end subroutine

subroutine setaux(mbc, mx, my, xlow, ylow, dx, dy, maux, aux)
    use case_module
    use geoclaw_module, only: coordinate_system, earth_radius, deg2rad
    implicit none
    integer, intent(in) :: mbc, mx, my, maux
    real(8), intent(in) :: xlow, ylow, dx, dy
    real(8), intent(inout) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer :: i, j, cell
    real(8) :: weights(3), south

    aux = 0
    cell = 0
    do j = 1 - mbc, my + mbc
        if (coordinate_system == 2) then
            south = deg2rad * (ylow + (j - 1) * dy)
            aux(AREA, :, j) = earth_radius**2 * deg2rad / dy * (sin(south + deg2rad * dy) - sin(south))
            aux(LATITUDE, :, j) = south
        end if
        do i = 1 - mbc, mx + mbc
            call locate([xlow + (i - 0.5d0) * dx, ylow + (j - 0.5d0) * dy], cell, weights)
            aux(TRIANGLE, i, j) = cell
            aux(WEIGHT:WEIGHT + 1, i, j) = weights(1:2)
            if (cell /= 0) aux(MANNING, i, j) = roughness(abs(cell))
        end do
    end do
    call set_bed(asked_time, maux, size(aux) / maux, aux)
end subroutine

! The level that a fine cell takes where the coarse cell around it is dry.
subroutine set_eta_init(mbc, mx, my, xlow, ylow, dx, dy, time, level)
    use case_module
    implicit none
    integer, intent(in) :: mbc, mx, my
    real(8), intent(in) :: xlow, ylow, dx, dy, time
    real(8), intent(inout) :: level(1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer :: i, j, cell
    real(8) :: weights(3), point(2)

    cell = 0
    do j = 1 - mbc, my + mbc
        do i = 1 - mbc, mx + mbc
            point = [xlow + (i - 0.5d0) * dx, ylow + (j - 0.5d0) * dy]
            call locate(point, cell, weights)
            if (cell == 0) cell = edge_triangle(bucket_edge(bucket_number(bucket_of(point))))
            level(i, j) = start(1, abs(cell))
        end do
    end do
end subroutine

subroutine qinit(meqn, mbc, mx, my, xlow, ylow, dx, dy, q, maux, aux)
    use records_module
    use topo_module, only: topo_finalized
    implicit none
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(8), intent(in) :: xlow, ylow, dx, dy
    real(8), intent(inout) :: q(meqn, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(8), intent(inout) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer, external :: level_of
    integer :: i, j, cell

    topo_finalized = motion == NO_MOTION
    q = 0
    do j = 1, my
        do i = 1, mx
            cell = abs(int(aux(TRIANGLE, i, j)))
            if (cell > 0) q(:, i, j) = max(start(1, cell) - aux(BED, i, j), 0d0) * [1d0, start(2:3, cell)]
        end do
    end do
    aux(HIGHEST:ARRIVAL, :, :) = NEVER
    aux(FIRST_DEPTH, :, :) = q(1, :, :)
    aux(FIRST_BED, :, :) = aux(BED, :, :)
    call record(0d0, level_of(dx, dy), .true., [xlow, ylow], [dx, dy], q(:, 1:mx, 1:my), aux(:, 1:mx, 1:my))
end subroutine

! A step sees the bed as it is halfway through, which makes its motion second-order in time.
subroutine b4step2(mbc, mx, my, meqn, q, xlow, ylow, dx, dy, time, dt, maux, aux, actualstep)
    use case_module
    use amr_module, only: possk
    implicit none
    integer :: mbc, mx, my, meqn, maux
    real(8) :: xlow, ylow, dx, dy, time, dt, q(*), aux(*), step
    logical :: actualstep
    integer, external :: level_of

    call geoclaw_b4step2(mbc, mx, my, meqn, q, xlow, ylow, dx, dy, time, dt, maux, aux, .false.)
    step = possk(level_of(dx, dy))  ! GeoClaw passes no value in dt
    if (bed_moves(time, time + step)) call set_bed(time + step / 2, maux, (mx + 2 * mbc) * (my + 2 * mbc), aux)
end subroutine

! The last thing in a step.
subroutine src2(meqn, mbc, mx, my, xlow, ylow, dx, dy, q, maux, aux, time, dt)
    use records_module
    use amr_module, only: lfine
    implicit none
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(8), intent(in) :: xlow, ylow, dx, dy, time, dt
    real(8), intent(inout) :: q(meqn, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(8), intent(inout) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer, external :: level_of
    integer :: level

    call geoclaw_src2(meqn, mbc, mx, my, xlow, ylow, dx, dy, q, maux, aux, time, dt)
    if (bed_moves(time, time + dt)) call set_bed(time + dt, maux, size(aux) / maux, aux)
    level = level_of(dx, dy)
    call record(time + dt, level, level == lfine, [xlow, ylow], [dx, dy], q(:, 1:mx, 1:my), aux(:, 1:mx, 1:my))
end subroutine
