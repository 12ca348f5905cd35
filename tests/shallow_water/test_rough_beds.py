"""Steps, reefs, hillsides and cliffs, run long: rest stays rest, mass is kept, and energy does not grow."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from benchmarks.verification.meshes import areas, centroids, irregular, regular
from shallow_water import OpenBoundary, solve
from tests.shallow_water.basins import GRAVITY, all_sides, stepped_basin


def seconds_for(steps, basin):
    return steps * 10 / solve(*basin, 10).steps


def energy(basin, solution, still_depth):
    kinetic = solution.depth * (solution.velocity**2).sum(axis=1)
    return areas(*basin[:2]) @ (kinetic + GRAVITY * (solution.depth - still_depth) ** 2)


def test_still_water_beside_a_steep_step_stays_still():
    nodes = np.mgrid[0:501:50, 0:501:50].reshape(2, -1).T
    solution = solve(nodes, Delaunay(nodes).simplices, np.where(nodes[:, 0] > 240, -1, -3000), 2000)
    assert np.abs(solution.max_elevation).max() < 1e-11
    assert solution.max_speed.max() < 1e-11


@pytest.mark.parametrize("seeds", np.arange(48).reshape(4, -1).tolist())
def test_no_disturbance_grows_on_any_bed(seeds):
    for seed in seeds:
        basin = stepped_basin(seed)
        depth, end_time = solve(*basin, 1e-9).depth, seconds_for(5000, basin)
        noise = np.random.default_rng(seed).normal(size=(len(depth), 2))
        velocity = 1e-8 * noise / np.sqrt(np.maximum(depth, 1e-3))[:, None]
        start, early, late = (
            energy(basin, solve(*basin, time, initial_velocity=velocity), depth)
            for time in (1e-9, end_time / 4, end_time)
        )
        assert late < early + 1e-6 * start < start, seed


@pytest.mark.parametrize("seed", range(8))
def test_a_large_wave_keeps_its_volume_and_loses_energy(seed):
    nodes, triangles, bed = basin = stepped_basin(seed)
    x, area = centroids(nodes, triangles)[:, 0], areas(nodes, triangles)
    sides = (bed[triangles] + np.roll(bed[triangles], 1, axis=1)) / 2
    end_time = seconds_for(3000, basin)
    states = [
        solve(*basin, time, initial_surface=10 * (x < np.median(x)))
        for time in (1e-9, end_time / 30, end_time / 5, end_time)
    ]

    def total_energy(state):
        """With the water lying level on the middles of each cell's sides."""
        lowest = np.sort(sides, axis=1).cumsum(axis=1)
        level = ((3 * state.depth[:, None] + lowest) / [1, 2, 3]).min(axis=1, keepdims=True)
        potential = GRAVITY * (np.maximum(level - sides, 0) * (level + sides)).mean(axis=1)
        return area @ (potential + state.depth * (state.velocity**2).sum(axis=1))

    assert [area @ state.depth for state in states] == pytest.approx([area @ states[0].depth] * 4, rel=1e-12)
    assert (np.diff([total_energy(state) for state in states]) < 0).all()


@pytest.mark.parametrize(("precision", "rounding"), [("double", 1e-11), ("single", 1e-3)])
@pytest.mark.parametrize("level", [0, 1900])
def test_lake_among_reefs_with_open_sides_stays_at_rest(precision, rounding, level):
    nodes, triangles = regular(*[np.arange(0, 801, 50)] * 2)
    random = np.random.default_rng(0)
    reefs = random.choice([-5e-5, -1e-4, -2e-4, 0, 1, 5], len(nodes))
    bed = np.where(random.random(len(nodes)) < 0.4, reefs, -50 * random.random(len(nodes)))
    sides = [OpenBoundary(all_sides(nodes))]
    solution = solve(
        nodes, triangles, bed + level, 2000, initial_surface=level, boundaries=sides, precision=precision
    )
    assert np.nanmax(solution.max_speed) < rounding
    assert np.nanmax(np.abs(solution.max_elevation - level)) < rounding / 10
    assert np.isnan(solution.arrival_time).all()


@pytest.mark.parametrize("end_time", [1e4, 1e5])
def test_hillside_drains_as_the_kinematic_wave_does(end_time):
    nodes, triangles = regular(np.arange(-2000, 6001, 100), [0, 100])
    x, slope, manning = centroids(nodes, triangles)[:, 0], 0.02, 0.025
    surface = np.where(x < -800, 2 - slope * x, -1e4)
    solution = solve(
        nodes, triangles, -slope * nodes[:, 0], end_time, initial_surface=surface, manning=manning
    )
    kinematic = (0.6 * manning * (x + 2000) / (end_time * np.sqrt(slope))) ** 1.5
    lower = (x > -1000) & (x < -200)
    assert solution.depth[lower] == pytest.approx(kinematic[lower], rel=0.25)


def test_water_draining_down_a_hillside_wets_nothing_above_it():
    nodes, triangles = irregular(np.arange(0, 2001, 50), np.arange(0, 301, 50))
    x, bed = centroids(nodes, triangles)[:, 0], -0.02 * nodes[:, 0]
    surface = np.where(abs(x - 700) < 200, bed[triangles].mean(axis=1) + 0.01, -1e4)
    solution = solve(nodes, triangles, bed, 3000, initial_surface=surface, manning=0.05)
    assert not solution.depth[x < 400].any()
    assert solution.depth[x > 1200].any()


@pytest.mark.parametrize("drop", [10, 100, 1000])
def test_water_runs_off_a_cliff_no_faster_than_it_falls(drop):
    nodes, triangles = regular(np.arange(0, 121, 2), np.arange(0, 13, 2))
    bed = np.where(nodes[:, 0] + 0.3 * nodes[:, 1] < 60, 0.0, -drop)
    surface = np.where(centroids(nodes, triangles)[:, 0] < 40, 2, -1e4)
    solution = solve(nodes, triangles, bed, 20, initial_surface=surface)
    # The front of the dam break comes to the edge with a head of twice its depth.
    assert np.nanmax(solution.max_speed) < 1.15 * np.sqrt(2 * GRAVITY * (drop + 4))
