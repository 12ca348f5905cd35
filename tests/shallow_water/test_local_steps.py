"""Local time steps against the global one, which is verified elsewhere."""

import numpy as np
import pytest

from benchmarks.verification import meshes
from shallow_water import BedSnapshots, GaussianSlide, OpenBoundary, SparseUplift, WaveBoundary, solve
from tests.shallow_water.basins import all_sides, channel, rough_basin, stepped_basin


def graded():
    """100 m by 20 m, with cells twenty times longer at one end than at the other."""
    x = np.cumsum(np.geomspace(0.1, 2, 160))
    return meshes.regular(np.append(0, x) * 100 / x[-1], np.linspace(0, 20, 11))


def both(*problem, **options):
    return [solve(*problem, local_steps=local, **options) for local in (False, True)]


def hump(nodes, triangles, at=60, height=0.05):
    return height * np.exp(-(((meshes.centroids(nodes, triangles)[:, 0] - at) / 10) ** 2))


def test_a_wave_crosses_every_level_and_runs_up_as_with_one_step():
    nodes, triangles = graded()
    bed = np.minimum(0.3 - 0.05 * nodes[:, 0], 0.3).clip(-2)
    one, local = both(
        nodes,
        triangles,
        bed,
        30,
        initial_surface=hump(nodes, triangles),
        gauges=[(15, 9), (80, 9)],
        gauge_interval=0.1,
    )
    assert local.gauge_elevation == pytest.approx(one.gauge_elevation, abs=5e-4)
    assert np.nanmax(local.max_elevation) == pytest.approx(np.nanmax(one.max_elevation), rel=0.02)
    assert np.nanmax(np.abs(local.arrival_time - one.arrival_time)[one.max_depth > 0.1]) < 1
    areas = meshes.areas(nodes, triangles)
    assert areas @ local.depth == pytest.approx(areas @ one.depth, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_flood_over_rough_ground_keeps_its_water(seed):
    nodes, triangles, bed = rough_basin(seed, stretch=1 + seed % 4, slivers=seed % 3 == 0)
    surface = np.where(meshes.centroids(nodes, triangles)[:, 1] < 2, 1.0, -2.0)
    start, end = (
        solve(nodes, triangles, bed, t, initial_surface=surface, local_steps=True) for t in (1e-9, 20)
    )
    areas = meshes.areas(nodes, triangles)
    assert areas @ end.depth == pytest.approx(areas @ start.depth, rel=1e-8)
    assert end.depth.min() >= 0
    assert np.nanmax(end.max_elevation) < 2 and np.nanmax(end.max_speed) < 4 * np.sqrt(9.81 * 2)


def test_a_dam_breaks_on_to_small_dry_cells():
    """The front meets cells that had no reason for a short step."""
    nodes, triangles = graded()
    surface = np.where(meshes.centroids(nodes, triangles)[:, 0] > 40, 1.0, -1.0)
    one, local = both(nodes, triangles, 0 * nodes[:, 0], 12, initial_surface=surface)
    areas = meshes.areas(nodes, triangles)
    assert areas @ np.abs(local.depth - one.depth) < 0.005 * (areas @ one.depth)
    assert np.nanmax(local.max_depth) < 1.001


@pytest.mark.parametrize("seed", range(8))
def test_a_ripple_over_steps_and_reefs_does_not_grow(seed):
    nodes, triangles, bed = stepped_basin(seed)
    ripple = 1e-4 * np.random.default_rng(seed).uniform(-1, 1, len(triangles))
    end = solve(nodes, triangles, bed, 600, initial_surface=ripple, local_steps=True)
    assert np.nanmax(np.abs(end.surface[bed[triangles].max(axis=1) < -1]), initial=0) < 1e-4


def test_water_ahead_of_the_wave_is_not_touched():
    nodes, triangles = channel(1000, 1000, 4)
    bed = -1 - 0.3 * np.random.default_rng(0).random(len(nodes))
    x = meshes.centroids(nodes, triangles)[:, 0]
    same_steps = {"bed_motion": BedSnapshots([0, 5], np.zeros((2, len(nodes)))), "local_steps": True}
    early, late = (
        solve(nodes, triangles, bed, t, initial_surface=0.1 * (x < 20), **same_steps) for t in (20, 40)
    )
    # Rounding stirs still water a little at each step, so any step there would show.
    assert np.array_equal(early.velocity[x > 300], late.velocity[x > 300])
    assert late.surface[(x > 100) & (x < 160)].max() > 0.02


def test_a_faint_wave_is_not_put_to_sleep_by_a_short_first_step():
    nodes, triangles = channel()
    still = BedSnapshots([0, 1e-7], np.zeros((2, len(nodes))))
    one, local = both(
        nodes,
        triangles,
        0 * nodes[:, 0] - 1,
        8,
        initial_surface=hump(nodes, triangles, height=1e-5),
        bed_motion=still,
    )
    assert local.surface == pytest.approx(one.surface, abs=1e-7)


def test_a_bed_that_moves_late_wakes_the_water_and_each_kind_of_motion_agrees():
    nodes, triangles = graded()
    x, bed = nodes[:, 0], np.full(len(nodes), -2.0)
    uplift = np.where(abs(x - 50) < 15, 0.05 * np.cos(np.pi * (x - 50) / 30) ** 2, 0)
    moving = uplift > 0
    entries = np.c_[0 * uplift, uplift][moving].ravel()
    sparse = SparseUplift([0, 5, 6], 2 * moving, np.tile([1, 2], moving.sum()), entries)
    slide = GaussianSlide(0.05 + 0 * x, x / 8, [3, 12], [4, 7])
    options = {"gauges": [(20, 9)], "gauge_interval": 0.1}
    dense = solve(nodes, triangles, bed, 15, bed_motion=BedSnapshots([5, 6], [0 * x, uplift]), **options)
    for motion in (slide, sparse):
        one, local = both(nodes, triangles, bed, 15, bed_motion=motion, **options)
        assert local.gauge_elevation == pytest.approx(
            one.gauge_elevation, abs=0.015 * np.ptp(one.gauge_elevation)
        )
    assert one.gauge_elevation == pytest.approx(dense.gauge_elevation, abs=1e-14)
    assert dense.gauge_elevation.max() > 0.02


def test_a_wave_comes_in_late_and_leaves_by_open_edges():
    nodes, triangles = graded()
    times = np.linspace(5, 13, 30)
    wave = WaveBoundary(
        meshes.edges_at(nodes, nodes[:, 0].max()), times, 0.02 * np.sin(np.pi * (times - 5) / 8) ** 2
    )
    edges = [wave, OpenBoundary(meshes.edges_at(nodes, 0))]
    one, local = both(
        nodes, triangles, 0 * nodes[:, 0] - 2, 50, boundaries=edges, gauges=[(30, 9)], gauge_interval=0.1
    )
    assert local.gauge_elevation == pytest.approx(one.gauge_elevation, abs=4e-4)
    assert np.abs(local.surface).max() < 2e-4


def test_threads_do_not_change_the_solution():
    nodes, triangles = meshes.irregular(np.linspace(0, 100, 61), np.linspace(0, 100, 61))
    options = {"initial_surface": hump(nodes, triangles, 20), "boundaries": [OpenBoundary(all_sides(nodes))]}
    alone, shared = (
        solve(
            nodes,
            triangles,
            0.2 - (1 - nodes[:, 0] / 100) ** 3 * 9,
            10,
            local_steps=True,
            threads=n,
            **options,
        )
        for n in (1, 2)
    )
    assert np.array_equal(alone.depth, shared.depth)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"local_steps": True, "dispersion": True}, "cannot go with dispersion"),
        ({"map_scale": [1, 1, 0]}, "map_scale must be positive"),
        ({"bed_motion": SparseUplift([0, 1], [2, 0, 0], [1, 0], [0, 1])}, "must increase within each node"),
        ({"bed_motion": SparseUplift([0, 1], [2, 0, 0], [0, 2], [0, 1])}, "whole numbers from 0 to 1"),
        ({"bed_motion": SparseUplift([-1, 1], [2, 0, 0], [0, 1], [0, 0.1])}, "moves before t = 0"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        solve([(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], [-1, -1, -1], 1, **options)
