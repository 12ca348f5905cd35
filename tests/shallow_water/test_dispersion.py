"""The non-hydrostatic pressure: on slopes and rough beds, at fronts and shores, and on threads."""

import numpy as np
import pytest

from benchmarks.verification.meshes import areas, centroids, edges_at, irregular, regular
from benchmarks.verification.potential_flow import solitary_profile
from shallow_water import BedSnapshots, GaussianSlide, OpenBoundary, solve
from tests.shallow_water.basins import GRAVITY, flat, stepped_basin
from tests.shallow_water.test_invariants import FIELDS, coast


def strip(start, stop, size):
    nodes, triangles = regular(np.arange(start, stop, size), size * np.arange(3))
    return nodes, triangles, centroids(nodes, triangles)[:, 0]


def solitary(x, height):
    surface, speed = solitary_profile(x, height)
    return {"initial_surface": surface, "initial_velocity": np.outer(surface / (1 + surface), [speed, 0])}


@pytest.mark.parametrize("degrees", [15, 45])
@pytest.mark.long
def test_edge_wave_has_the_period_that_stokes_found(degrees):
    angle = np.radians(degrees)
    nodes, triangles = regular(np.arange(-0.2, 6, 0.1), np.linspace(0, np.pi, 25))
    x, y = centroids(nodes, triangles).T
    frequency = np.sqrt(GRAVITY * np.sin(angle))  # Shallow water has the tangent.
    solution = solve(
        nodes,
        triangles,
        -np.tan(angle) * nodes[:, 0],
        3 * np.pi / frequency,
        initial_surface=1e-4 * np.exp(-x) * np.cos(y),
        gauges=[(0.5, 0)],
        dispersion=True,
    )
    crossings = solution.time[np.flatnonzero(np.diff(np.sign(solution.gauge_elevation[:, 0])))]
    assert np.pi / np.diff(crossings).mean() == pytest.approx(frequency, rel=0.015)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.long
def test_no_disturbance_grows_on_any_bed(seed):
    nodes, triangles, _ = basin = stepped_basin(seed)
    rest = solve(*basin, 100, dispersion=True)
    assert np.abs(rest.velocity).max() < 1e-11
    surface = 1e-6 * np.random.default_rng(seed).normal(size=len(triangles))
    start, end = (
        solve(*basin, time, initial_surface=surface, dispersion=True) for time in (1e-9, 3e5 / rest.steps)
    )
    area = areas(nodes, triangles)
    energies = [
        area @ (state.depth * (state.velocity**2).sum(axis=1) + GRAVITY * (state.depth - rest.depth) ** 2)
        for state in (start, end)
    ]
    assert energies[1] < energies[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_flood_over_a_rough_bed_keeps_its_volume_and_never_outruns_its_fall(seed):
    nodes, triangles, _ = basin = stepped_basin(seed)
    x, area = centroids(nodes, triangles)[:, 0], areas(nodes, triangles)
    start, end = (
        solve(*basin, time, initial_surface=30 * (x < np.median(x)), dispersion=True) for time in (1e-9, 200)
    )
    assert area @ end.depth == pytest.approx(area @ start.depth, rel=1e-12)
    assert np.nanmax(end.max_speed) < 2 * np.sqrt(GRAVITY * 130)


def test_a_steep_wave_stays_smooth_on_cells_far_smaller_than_the_depth():
    nodes, triangles, x = strip(0, 22, 0.025)
    solution = solve(nodes, triangles, flat(nodes), 5, gravity=1, dispersion=True, **solitary(x - 8, 0.5))
    assert solution.surface.max() == pytest.approx(0.5, rel=0.03)
    assert np.abs(np.diff(solution.surface.reshape(-1, 4).mean(axis=1), 4)).max() < 1e-3


def test_a_strong_bore_breaks_and_a_weak_one_forms_waves():
    nodes, triangles, x = strip(-50, 50, 0.1)

    def overshoot(step):
        surface = step * (1 - np.tanh(x)) / 2
        plain, dispersive = (
            solve(
                nodes, triangles, flat(nodes), 18, initial_surface=surface, gravity=1, dispersion=dispersion
            )
            for dispersion in (False, True)
        )
        return dispersive.surface[x > 10].max() / plain.surface[x > 10].max()

    assert overshoot(0.3) > 1.3
    assert overshoot(3) < 1.15


def test_a_breaking_solitary_wave_runs_up_as_in_the_tank():
    """On this beach Synolakis (1987) measured a run-up of 0.55 depths for waves of about this height."""
    nodes, triangles, x = strip(-15, 45, 0.1)
    wave = solitary(x - 24.5, 0.3)
    wave["initial_velocity"] *= -1
    manning = 0.01 * np.sqrt(GRAVITY) / 0.15 ** (1 / 6)  # of a smooth tank 0.15 m deep
    bed = np.maximum(-nodes[:, 0] / 19.85, -1)
    solution = solve(nodes, triangles, bed, 55, gravity=1, manning=manning, dispersion=True, **wave)
    assert np.nanmax(solution.max_elevation[x < 0]) == pytest.approx(0.55, rel=0.1)


def test_a_long_wave_leaves_by_an_open_end():
    nodes, triangles, x = strip(0, 60, 0.2)
    ends = [OpenBoundary(edges_at(nodes, nodes[:, 0].max()))]
    solution = solve(
        nodes,
        triangles,
        flat(nodes),
        55,
        gravity=1,
        dispersion=True,
        boundaries=ends,
        **solitary(x - 30, 0.05),
    )
    assert np.abs(solution.surface).max() < 0.03 * 0.05


def test_a_wide_sudden_uplift_reaches_the_surface_in_full():
    nodes, triangles, _ = strip(0, 100_000, 500)
    lift = BedSnapshots([0, 1e-9], np.outer([0, 1], np.exp(-(((nodes[:, 0] - 50_000) / 10_000) ** 2))))
    solution = solve(nodes, triangles, flat(nodes, 200), 300, bed_motion=lift, dispersion=True)
    assert solution.max_elevation.max() == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("height", [0.5, -0.5])
def test_a_sudden_uplift_of_half_the_depth_is_like_a_quick_one(height):
    nodes, triangles, _ = strip(-30, 30, 0.1)
    uplifts = np.outer([0, height], np.exp(-((nodes[:, 0] / 2) ** 2)))
    sudden, quick = (
        solve(
            nodes,
            triangles,
            flat(nodes),
            12,
            bed_motion=BedSnapshots([0, rise], uplifts),
            gravity=1,
            dispersion=True,
        )
        for rise in (1e-9, 1)
    )
    assert np.ptp(sudden.surface) == pytest.approx(np.ptp(quick.surface), rel=0.2)


def test_a_slide_that_jumps_makes_the_wave_of_its_snapshots():
    nodes, triangles, _ = strip(-20, 20, 0.1)
    jump = GaussianSlide(np.full(len(nodes), 0.01), nodes[:, 0], np.array([0, 1e-9]), np.array([0, 1.0]))
    lift = BedSnapshots(jump.times, 0.01 * np.exp(-((nodes[:, 0] - jump.travel[:, None]) ** 2)))
    first, second = (
        solve(nodes, triangles, flat(nodes), 6, bed_motion=motion, gravity=1, dispersion=True).surface
        for motion in (jump, lift)
    )
    assert first == pytest.approx(second, abs=0.05 * second.max())


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.long
def test_threads_change_no_bit(threads):
    mesh = irregular(*[np.linspace(0, 10, 57)] * 2)
    one, several = coast(*mesh, dispersion=True), coast(*mesh, dispersion=True, threads=threads)
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(one, name), getattr(several, name), err_msg=name)


def test_mesh_with_no_water_runs_to_its_end():
    nodes, triangles, _ = strip(0, 5, 1)
    assert np.isnan(solve(nodes, triangles, flat(nodes, -1), 5, dispersion=True).max_elevation).all()
