! A case on its triangles, as deck.py writes it, and what it gives at any point and time.
module case_module
    implicit none
    save

    ! The places in GeoClaw's aux array. On the sphere it needs the area of a square degree, and the latitude.
    integer, parameter :: BED = 1, AREA = 2, LATITUDE = 3, MANNING = 4, TRIANGLE = 5, WEIGHT = 6, FIRST_RECORD = 8
    integer, parameter :: NO_MOTION = 0, SLIDE = 1, SNAPSHOTS = 2
    integer, parameter :: WALL = 0, OPEN_SEA = 1  ! kinds of edge; those above are waves, in their order
    real(8), parameter :: ON_THE_EDGE = 1d-9
    real(8), parameter :: SLIDE_REACH = 6d0  ! slide lengths, beyond which it is below rounding

    integer :: motion, buckets(2)
    integer, allocatable :: corners(:, :), wanted_level(:), bucket_start(:), bucket_triangles(:)
    integer, allocatable :: bucket_edge(:), edge_nodes(:, :), edge_triangle(:), edge_kind(:)
    integer, allocatable :: side_start(:), side_edge(:), wave_start(:), gauge_triangle(:)
    real(8) :: low(2), high(2), bank
    real(8), allocatable :: nodes(:, :), node_bed(:), start(:, :), roughness(:), sea(:, :), gauges(:, :)
    real(8), allocatable :: knots(:), travel(:), uplifts(:, :), wave_times(:), wave_levels(:)

    real(8) :: asked_time = 0d0  ! for which setaux gives the bed
    !$omp threadprivate(asked_time)

contains

    function integers(unit) result(values)
        integer, intent(in) :: unit
        integer, allocatable :: values(:)
        integer(8) :: length
        read (unit) length
        allocate (values(length))
        read (unit) values
    end function

    function reals(unit) result(values)
        integer, intent(in) :: unit
        real(8), allocatable :: values(:)
        integer(8) :: length
        read (unit) length
        allocate (values(length))
        read (unit) values
    end function

    subroutine read_case()
        integer :: unit
        open (newunit=unit, file="case.bin", access="stream", status="old", action="read")
        read (unit) motion, buckets, low, high, bank
        node_bed = reals(unit)
        nodes = reshape(reals(unit), [2, size(node_bed)])
        wanted_level = integers(unit)
        corners = reshape(integers(unit), [3, size(wanted_level)])
        start = reshape(reals(unit), [3, size(wanted_level)])
        roughness = reals(unit)
        bucket_start = integers(unit)
        bucket_triangles = integers(unit)
        bucket_edge = integers(unit)
        edge_kind = integers(unit)
        edge_triangle = integers(unit)
        edge_nodes = reshape(integers(unit), [2, size(edge_kind)])
        sea = reshape(reals(unit), [3, size(edge_kind)])
        side_start = integers(unit)
        side_edge = integers(unit)
        wave_start = integers(unit)
        wave_times = reals(unit)
        wave_levels = reals(unit)
        gauge_triangle = integers(unit)
        gauges = reshape(reals(unit), [2, size(gauge_triangle)])
        knots = reals(unit)
        travel = reals(unit)
        uplifts = reshape(reals(unit), [size(node_bed), merge(2, size(knots), motion == SLIDE)])
        close (unit)
    end subroutine

    ! The knots on either side of a time, and its share of the way between them.
    pure subroutine bracket(times, time, before, after, share)
        real(8), intent(in) :: times(:), time
        integer, intent(out) :: before, after
        real(8), intent(out) :: share
        before = max(count(times <= time), 1)
        after = min(before + 1, size(times))
        share = 0
        if (after > before) share = max(time - times(before), 0d0) / (times(after) - times(before))
    end subroutine

    pure real(8) function interpolated(times, values, time)
        real(8), intent(in) :: times(:), values(:), time
        integer :: before, after
        real(8) :: share
        call bracket(times, time, before, after, share)
        interpolated = values(before) + share * (values(after) - values(before))
    end function

    pure logical function bed_moves(from, to)
        real(8), intent(in) :: from, to
        bed_moves = motion /= NO_MOTION
        if (bed_moves) bed_moves = to > knots(1) .and. from < knots(size(knots))
    end function

    ! Along each axis, from 0.
    pure function bucket_of(point) result(place)
        real(8), intent(in) :: point(2)
        integer :: place(2)
        place = min(max(floor((point - low) / (high - low) * buckets), 0), buckets - 1)
    end function

    pure integer function bucket_number(place)
        integer, intent(in) :: place(2)
        bucket_number = 1 + place(1) * buckets(2) + place(2)
    end function

    pure function weights_in(cell, point) result(weights)
        integer, intent(in) :: cell
        real(8), intent(in) :: point(2)
        real(8) :: weights(3), x(3), y(3)
        x = nodes(1, corners(:, cell)) - point(1)
        y = nodes(2, corners(:, cell)) - point(2)
        weights = x([2, 3, 1]) * y([3, 1, 2]) - x([3, 1, 2]) * y([2, 3, 1])
        weights = weights / sum(weights)
    end function

    ! The triangle that holds a point; `cell` comes in as a guess. Outside the mesh it is 0 behind a wall,
    ! and elsewhere minus that of the nearest edge, whose bed and water go on outward.
    pure subroutine locate(point, cell, weights)
        real(8), intent(in) :: point(2)
        integer, intent(inout) :: cell
        real(8), intent(out) :: weights(3)
        integer :: bucket, entry, edge
        real(8) :: origin(2), along(2), share

        if (cell > 0) then
            weights = weights_in(cell, point)
            if (minval(weights) > ON_THE_EDGE) return
        end if
        bucket = bucket_number(bucket_of(point))
        do entry = bucket_start(bucket), bucket_start(bucket + 1) - 1
            cell = bucket_triangles(entry)
            weights = weights_in(cell, point)
            if (minval(weights) > -ON_THE_EDGE) return
        end do
        edge = bucket_edge(bucket)
        origin = nodes(:, edge_nodes(1, edge))
        along = nodes(:, edge_nodes(2, edge)) - origin
        share = min(max(dot_product(point - origin, along) / dot_product(along, along), 0d0), 1d0)
        weights = weights_in(edge_triangle(edge), origin + share * along)
        cell = merge(0, -edge_triangle(edge), edge_kind(edge) == WALL)
    end subroutine

    ! Of all a patch's cells. Their depths stay, so the surface moves with the bed.
    pure subroutine set_bed(time, maux, cells, aux)
        real(8), intent(in) :: time
        integer, intent(in) :: maux, cells
        real(8), intent(inout) :: aux(maux, cells)
        integer :: cell, corner, node, owner, before, after
        real(8) :: share, travelled, gap, ground(3), weights(2)

        travelled = 0
        if (motion == SLIDE) travelled = interpolated(knots, travel, time)
        if (motion == SNAPSHOTS) call bracket(knots, time, before, after, share)
        do cell = 1, cells
            owner = abs(int(aux(TRIANGLE, cell)))
            aux(BED, cell) = bank
            if (owner == 0) cycle
            do corner = 1, 3
                node = corners(corner, owner)
                ground(corner) = node_bed(node)
                if (motion == SNAPSHOTS) then
                    ground(corner) = ground(corner) + uplifts(node, before) &
                                     + share * (uplifts(node, after) - uplifts(node, before))
                else if (motion == SLIDE) then
                    gap = uplifts(node, 2) - travelled
                    if (abs(gap) < SLIDE_REACH) ground(corner) = ground(corner) + uplifts(node, 1) * exp(-gap**2)
                end if
            end do
            weights = aux(WEIGHT:WEIGHT + 1, cell)
            aux(BED, cell) = ground(3) + dot_product(weights, ground(1:2) - ground(3))
        end do
    end subroutine

end module
