"""What must hold on any mesh and any bed."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.verification.meshes import areas, centroids, edges_at, regular
from shallow_water import BedSnapshots, GaussianSlide, OpenBoundary, WaveBoundary, solve
from tests.shallow_water.basins import GRAVITY, flat, rough_basin, square

rough_basins = st.builds(
    rough_basin,
    seed=st.integers(0, 10**6),
    stretch=st.sampled_from([1.0, 10.0]),
    slivers=st.booleans(),
    relief=st.sampled_from([0.1, 1.0, 10.0]),
)
FIELDS = ["gauge_elevation", "max_elevation", "max_depth", "max_speed", "arrival_time", "depth", "velocity"]


@settings(max_examples=60)
@given(rough_basins, st.floats(-0.02, 0.02), st.sampled_from([0.0, 0.03]))
def test_lake_with_islands_stays_at_rest(basin, level, manning):
    _, triangles, bed = basin
    solution = solve(*basin, 10, initial_surface=level, manning=manning)
    depth = level - bed[triangles].mean(axis=1)
    assert np.abs(solution.max_elevation[depth > 2e-4] - level).max() < 1e-12
    assert np.abs(solution.surface[depth > 2e-4] - level).max() < 1e-12
    assert np.abs(solution.velocity).max() < 1e-12
    assert np.isnan(solution.max_elevation[depth < 0]).all()
    assert np.isnan(solution.arrival_time).all()


@settings(max_examples=60)
@given(rough_basins, st.booleans())
def test_flood_keeps_its_volume_and_never_outruns_its_fall(basin, moving):
    nodes, triangles, bed = basin
    top = 2 * np.abs(bed).max()
    surface = np.where(centroids(nodes, triangles)[:, 1] < 3, top, -1e3)
    motion = GaussianSlide(np.full(len(nodes), top / 20), nodes[:, 1], np.array([0, 5]), np.array([0, 8]))
    start, end = (
        solve(*basin, time, initial_surface=surface, bed_motion=motion if moving else None)
        for time in (1e-9, 10)
    )
    area = areas(nodes, triangles)
    assert area @ end.depth == pytest.approx(area @ start.depth, rel=1e-12)
    assert end.depth.min() >= 0
    # The front of a dam break reaches 2 √(gh); the rest is room for jets.
    assert np.nanmax(end.max_speed) < 4 * np.sqrt(GRAVITY * (top - bed.min()))


@settings(max_examples=40)
@given(rough_basins, st.sampled_from([0.9, 1.0]))
@example(rough_basin(2450, slivers=True), 0.9)
@example(rough_basin(2474, slivers=True), 0.9)
def test_small_disturbance_dies_away(basin, cfl):
    nodes, triangles, bed = basin
    velocity = 1e-8 * np.random.default_rng(0).normal(size=(len(triangles), 2))
    solution = solve(nodes, triangles, bed - bed.max(), 30, initial_velocity=velocity, cfl=cfl)
    volume = areas(nodes, triangles) * solution.depth
    assert volume @ (solution.velocity**2).sum(axis=1) < volume @ (velocity**2).sum(axis=1)


def test_land_is_dry_whether_its_surface_is_given_as_sea_level_or_as_the_bed():
    _, triangles, bed = basin = rough_basin(3)
    as_bed = solve(*basin, 5, initial_surface=np.maximum(bed[triangles].mean(axis=1), 0))
    assert np.abs(as_bed.velocity).max() < 1e-12
    assert np.array_equal(np.isnan(as_bed.max_elevation), bed[triangles].mean(axis=1) > -1e-4)


def test_uniform_lift_raises_the_surface_and_moves_no_water():
    nodes, triangles, bed = basin = rough_basin(1)
    lift = BedSnapshots(np.array([1.0, 2.0]), np.outer([0, 3], np.ones(len(nodes))))
    solution = solve(*basin, 3, bed_motion=lift)
    land = bed[triangles].mean(axis=1) > -1e-4
    assert solution.surface[~land] == pytest.approx(3, abs=1e-12)
    assert np.abs(solution.velocity).max() < 1e-12
    assert np.isnan(solution.max_elevation[land]).all()


def test_momentum_is_conserved_over_a_flat_bed():
    nodes, triangles = square(columns=50)
    near_middle = np.hypot(*(centroids(nodes, triangles) - 5).T) < 1
    surface, velocity = near_middle * 2.0, np.outer(near_middle, [1, 0.5])
    start, end = (
        solve(nodes, triangles, flat(nodes), time, initial_surface=surface, initial_velocity=velocity)
        for time in (1e-9, 0.2)
    )
    area = areas(nodes, triangles)
    assert (area * end.depth) @ end.velocity == pytest.approx((area * start.depth) @ start.velocity, rel=1e-9)


def coast(nodes, triangles, **options):
    """Uses every part of the solver."""
    x, y = (nodes - nodes.min(axis=0)).T
    ends = [edges_at(nodes, end) for end in (nodes[:, 0].min(), nodes[:, 0].max())]
    return solve(
        nodes,
        triangles,
        np.maximum(0.3 * y - 2, -1) + 0.1 * np.sin(x),
        2,
        bed_motion=GaussianSlide(0.2 * np.exp(-((x - 5) ** 2)), -y, np.array([0, 1.5]), np.array([-8, -3])),
        boundaries=[
            WaveBoundary(ends[0], np.array([0, 0.5, 1]), np.array([0, 0.2, 0])),
            OpenBoundary(ends[1]),
        ],
        manning=0.02,
        gauges=np.array([(1.03, 1.01), (5.02, 6.61), (9.01, 3.04)]) + nodes.min(axis=0),
        **options,
    )


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_change_no_bit(threads):
    mesh = regular(*[np.linspace(0, 10, 61)] * 2)
    one, several = coast(*mesh), coast(*mesh, threads=threads)
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(one, name), getattr(several, name), err_msg=name)


def test_map_coordinates_and_the_order_of_cells_do_not_matter():
    nodes, triangles = regular(*[np.linspace(0, 10, 21)] * 2)
    order = np.random.default_rng(0).permutation(len(triangles))
    plain, moved = coast(nodes, triangles), coast(nodes + np.array([5e5, 6e6]), triangles[order, ::-1])
    np.testing.assert_allclose(moved.depth, plain.depth[order], atol=1e-6)
    np.testing.assert_allclose(moved.gauge_elevation, plain.gauge_elevation, atol=1e-6)


def test_single_precision_agrees_with_double():
    mesh = square(columns=30)
    double, single = coast(*mesh, gauge_interval=0.1), coast(*mesh, gauge_interval=0.1, precision="single")
    assert 0 < np.abs(single.depth - double.depth).max() < 1e-3
    np.testing.assert_allclose(single.gauge_elevation, double.gauge_elevation, atol=1e-4)
