"""The solver's entry point: checks the input, builds the model, runs it and collects the solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from shallow_water import _checks as check
from shallow_water._bed import (
    BedSnapshots,
    GaussianSlide,
    SparseUplift,
    check_makes_its_wave,
    checked_motion,
)
from shallow_water._bed_kernels import set_initial_bed
from shallow_water._boundaries import OpenBoundary, WaveBoundary, checked_boundary
from shallow_water._dispersion.dispersion import Dispersion
from shallow_water._knots import stop_times
from shallow_water._layout import Physics, aligned
from shallow_water._local.schedule import make_schedule
from shallow_water._march import Model
from shallow_water._mesh import OrderedMesh
from shallow_water._outside import sea_beyond
from shallow_water._records import Gauges, GaugeSeries
from shallow_water._run import Run, chunk_steps
from shallow_water._solution import Solution
from shallow_water._state import at_centroids, initial_extremes, initial_flow

_PRECISIONS = {"double": np.float64, "single": np.float32}
_MOST_READINGS = 1e8  # of one gauge. They fill 800 MB, so more is taken for a slip.
_DATUM_STEP = 8.0  # m; a power of two, so that taking the datum off rounds nothing near it
_FILM_FRACTION = 0.1  # of the dry depth, so that water is brought to rest only where it is reported as dry


def solve(
    nodes: ArrayLike,
    triangles: ArrayLike,
    bed: ArrayLike,
    end_time: float,
    *,
    bed_motion: GaussianSlide | BedSnapshots | SparseUplift | None = None,
    initial_surface: ArrayLike = 0.0,
    initial_velocity: ArrayLike | None = None,
    boundaries: Sequence[OpenBoundary | WaveBoundary] = (),
    manning: ArrayLike = 0.0,
    gauges: ArrayLike = (),
    gauge_interval: float | None = None,
    gravity: float = 9.81,
    map_scale: ArrayLike | None = None,
    coriolis: ArrayLike = 0.0,
    dispersion: bool = False,
    local_steps: bool = False,
    dry_depth: float = 1e-4,
    arrival_threshold: float = 0.01,
    cfl: float = 0.9,
    precision: Literal["double", "single"] = "double",
    threads: int = 1,
    time_limit: float | None = None,
    progress: Callable[[float], object] | None = None,
) -> Solution:
    """Solves the nonlinear shallow-water equations on a triangle mesh, from t = 0 to ``end_time``.

    The scheme is MUSCL-Hancock finite volumes, of second order, with wetting and drying and the HLL flux
    of Harten, Lax and van Leer (1983). The first call compiles it, and caches the code on disk.

    Args:
        nodes: (nodes, 2) coordinates, m.
        triangles: (cells, 3) node numbers from 0, in either orientation.
        bed: (nodes,) elevation, m, positive upward.
        end_time: s.
        bed_motion: added to the bed. Moving the bed keeps the water's depth.
        initial_surface: a number or (cells,), m. Dry where the bed at t = 0 is higher.
        initial_velocity: (2,) or (cells, 2), m/s.
        boundaries: every other edge of the mesh's boundary is a wall.
        manning: a number or (cells,), s m^(-1/3).
        gauges: (gauges, 2) points at which to record the surface, m.
        gauge_interval: s between readings, which include the end time. None records every step.
        gravity: m/s².
        map_scale: (nodes,) puts the mesh on a curved Earth. ``nodes`` are then those of a conformal map, such
            as Mercator's, and this is a length on the map over the true one. Velocities are true speeds
            along the map's axes.
        coriolis: a number or (cells,), 2 Ω sin(latitude), 1/s. It turns currents clockwise.
        dispersion: adds the non-hydrostatic pressure, which a slide shorter than about 10 depths needs.
            It is left out at the shoreline, at open edges and around fronts that break.
        local_steps: lets cells take steps of 1, 2, 4, 8 or 16 times the shortest, and skips water that no
            wave of a ten-thousandth of ``dry_depth`` has reached. It cannot go with ``dispersion``.
        dry_depth: m. Shallower water is reported as dry.
        arrival_threshold: m. A wave has arrived once both the surface and the depth have changed this
            much, or land is wet. So water that only sinks or rises with its bed is no wave.
        cfl: the time step as a fraction of the longest stable one.
        precision: of the flow's arithmetic.
        threads: at most this many are used. The solution does not depend on it.
        time_limit: s of wall time for the steps.
        progress: called about once a second with the share of ``end_time`` that has been reached.

    Returns:
        The gauges' series, maps of extremes, and the flow at ``end_time``.

    Raises:
        ValueError: the input is not a problem that can be solved.
        GaugeOutsideMesh: a ValueError that says which gauge lies outside the mesh.
        TypeError: a bed motion or a boundary is not one of this library's.
        SolverError: the run could not be finished.
    """
    nodes = check.numbers("nodes", nodes, (None, 2))
    triangles = check.node_numbers("triangles", triangles, 3, len(nodes))
    cells = len(triangles)
    if cells == 0:
        raise ValueError("the mesh has no triangles")
    bed = check.numbers("bed", bed, (len(nodes),))
    motion = checked_motion(bed_motion, len(nodes))
    conditions = [checked_boundary(boundary, len(nodes)) for boundary in boundaries]
    surface = check.per_cell("initial_surface", initial_surface, (cells,))
    velocity = check.per_cell(
        "initial_velocity", (0, 0) if initial_velocity is None else initial_velocity, (cells, 2)
    )
    roughness = check.per_cell("manning", manning, (cells,))
    turning = check.per_cell("coriolis", coriolis, (cells,))
    scale = None if map_scale is None else check.numbers("map_scale", map_scale, (len(nodes),))
    points = check.numbers("gauges", gauges if np.size(gauges) else np.empty((0, 2)), (None, 2))
    end_time = check.positive("end_time", end_time)
    for name, value in [("gauge_interval", gauge_interval), ("time_limit", time_limit), ("threads", threads)]:
        if value is not None:
            check.positive(name, value)
    if gauge_interval is not None and end_time / gauge_interval > _MOST_READINGS:
        raise ValueError(f"gauge_interval asks for {end_time / gauge_interval:.3g} readings; make it longer")
    if roughness.min() < 0:
        raise ValueError("manning must not be negative")
    if scale is not None and scale.min() <= 0:
        raise ValueError("map_scale must be positive")
    if dispersion and local_steps:
        raise ValueError("local_steps cannot go with dispersion, whose pressure joins all cells at each step")
    if not 0 < cfl <= 1:
        raise ValueError(f"cfl must be above 0 and at most 1, not {cfl}")
    if precision not in _PRECISIONS:
        raise ValueError(f"precision must be 'double' or 'single', not {precision!r}")

    levels = surface[surface > bed[triangles].mean(axis=1) + dry_depth]
    if len(levels) and not np.ptp(levels) and not velocity.any():
        check_makes_its_wave(motion)
    level = float(np.median(levels)) if len(levels) else 0.0
    if dispersion:
        motion = motion._eased(bed - level, check.positive("gravity", gravity))
    # Heights are kept from the water's level, so that a mountain lake loses no digits to its altitude.
    datum = round(level / _DATUM_STEP) * _DATUM_STEP

    mesh = OrderedMesh(nodes, triangles, _PRECISIONS[precision], scale, bool(local_steps))
    physics = Physics(
        gravity=check.positive("gravity", gravity),
        drag=mesh.blocks(gravity * roughness[mesh.order] ** 2 if roughness.any() else np.empty(0)),
        coriolis=mesh.blocks(turning[mesh.order] if turning.any() or scale is not None else np.empty(0)),
        dry_depth=check.positive("dry_depth", dry_depth),
        film_depth=_FILM_FRACTION * dry_depth,
        arrival_threshold=check.positive("arrival_threshold", arrival_threshold),
        cfl=float(cfl),
    )
    open_sides = mesh.boundary_sides([boundary.edges for boundary in conditions])
    recorder = _place_gauges(mesh, points, bool(dispersion))
    grid = mesh.grid(open_sides)
    beds = aligned((1 if bed_motion is None else 2, *grid.corners.shape), mesh.dtype)
    moving_bed = motion._on(bed - datum)
    set_initial_bed(moving_bed, grid.corners, beds[0])
    flow = initial_flow(mesh, grid, physics, beds, surface - datum, velocity)
    sea = sea_beyond(mesh, grid, flow, surface, physics.gravity, open_sides, conditions, datum)
    extremes = initial_extremes(grid, physics, flow)
    knots = motion._linear_stops() if local_steps else motion._stops()
    stops = stop_times([knots, *(boundary._stops() for boundary in conditions)], end_time)
    model = Model(grid, physics, flow, moving_bed, sea, extremes, recorder, stops)

    pressure = Dispersion(mesh, grid, open_sides) if dispersion else None
    schedule = (
        make_schedule(grid, recorder.cells, len(sea.waves) > 0, len(open_sides)) if local_steps else None
    )
    run, series = Run(model, pressure, schedule, int(threads)), GaugeSeries(end_time, gauge_interval)
    run.finish(series, time_limit, progress)
    return _collect(mesh, model, run, series, datum)


def _place_gauges(mesh: OrderedMesh, points: np.ndarray, dispersion: bool) -> Gauges:
    cells, weights = mesh.locate(points)
    steps = chunk_steps(mesh.count, len(points), dispersion)
    in_every_lane = mesh.blocks(np.repeat(weights, mesh.lanes, axis=0))
    return Gauges(cells, in_every_lane, np.empty(steps), np.empty((steps, len(points))))


def _collect(mesh: OrderedMesh, model: Model, run: Run, series: GaugeSeries, datum: float) -> Solution:
    def field(blocks: np.ndarray) -> np.ndarray:
        values = mesh.to_callers_order(blocks)
        values[np.isinf(values)] = np.nan
        return values

    times, readings = series.arrays()
    return Solution(
        times,
        datum + readings,
        max_elevation=datum + field(model.extremes["elevation"]),
        max_depth=field(model.extremes["depth"]),
        max_speed=np.sqrt(field(model.extremes["squared_speed"])),
        arrival_time=field(model.extremes["arrival_time"]),
        surface=datum + field(at_centroids(model.grid, model.physics, run.cells, run.bed)[0]),
        depth=field(run.cells[..., 1]),
        velocity=np.column_stack([field(run.cells[..., 2]), field(run.cells[..., 3])]),
        steps=run.steps,
        seconds=run.seconds,
        max_flux=field(model.extremes["momentum_flux"]),
        min_elevation=datum - field(model.extremes["negated_elevation"]),
    )
