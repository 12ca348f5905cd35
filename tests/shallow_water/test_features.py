"""Friction, boundaries, the moving bed, gauges and maps, each against an answer known beforehand."""

import numpy as np
import pytest

from benchmarks.verification.meshes import centroids, edges_at, irregular, regular
from shallow_water import BedSnapshots, GaussianSlide, OpenBoundary, WaveBoundary, solve
from tests.shallow_water.basins import GRAVITY, channel, flat, square

CELERITY = np.sqrt(GRAVITY)


def both_ends(nodes):
    return np.concatenate([edges_at(nodes, 0), edges_at(nodes, nodes[:, 0].max())])


@pytest.mark.parametrize("depth", [0.01, 1.0, 30.0])
def test_friction_slows_a_current_as_manning_says(depth):
    nodes, triangles = channel(2000)
    solution = solve(nodes, triangles, flat(nodes, depth), 20, initial_velocity=(1, 0), manning=0.03)
    middle = np.abs(centroids(nodes, triangles)[:, 0] - 1000) < 50
    exact = 1 / (1 + GRAVITY * 0.03**2 * 20 / depth ** (4 / 3))
    assert solution.velocity[middle, 0] == pytest.approx(exact, rel=1e-6)


def test_friction_acts_in_the_cells_that_are_given_it():
    nodes, triangles = channel(2000)
    x = centroids(nodes, triangles)[:, 0]
    solution = solve(nodes, triangles, flat(nodes), 20, initial_velocity=(1, 0), manning=0.03 * (x > 1000))
    assert solution.velocity[np.abs(x - 500) < 50, 0] == pytest.approx(1)
    assert solution.velocity[np.abs(x - 1500) < 50, 0] == pytest.approx(1 / (1 + GRAVITY * 0.03**2 * 20))


def test_sheet_on_a_slope_reaches_its_terminal_speed():
    nodes, triangles = channel()
    bed, depth = -0.02 * nodes[:, 0], 0.05
    solution = solve(
        nodes, triangles, bed, 15, initial_surface=bed[triangles].mean(axis=1) + depth, manning=0.03
    )
    middle = np.abs(centroids(nodes, triangles)[:, 0] - 55) < 10
    assert solution.velocity[middle, 0] == pytest.approx(depth ** (2 / 3) * np.sqrt(0.02) / 0.03, rel=0.01)


@pytest.mark.parametrize("slope", [0.1, 1.0, 3.0])
def test_films_on_a_steep_beach_do_not_shrink_the_step(slope):
    nodes, triangles = irregular(np.linspace(0, 20, 41), np.linspace(0, 5, 11))
    bed = slope * np.maximum(nodes[:, 0] - 14, -6)
    wave = 2 * slope * np.exp(-((centroids(nodes, triangles)[:, 0] / 3) ** 2))
    end_time = 30 / np.sqrt(slope)
    still, sloshing = (
        solve(nodes, triangles, bed, end_time, initial_surface=surface) for surface in (0, wave)
    )
    assert np.nanmax(sloshing.max_elevation[bed[triangles].min(axis=1) > 0]) > slope
    assert sloshing.steps < 1.3 * still.steps


@pytest.mark.parametrize("height", [0.01, 0.3])
def test_open_ends_let_a_wave_out(height):
    nodes, triangles = channel()
    hump = height * np.exp(-(((centroids(nodes, triangles)[:, 0] - 50) / 6) ** 2))
    ends = [OpenBoundary(both_ends(nodes))]
    solution = solve(nodes, triangles, flat(nodes), 25, initial_surface=hump, boundaries=ends)
    assert np.abs(solution.surface).max() < 0.003 * height


def test_wave_that_starts_on_an_open_boundary_leaves_nothing_behind():
    nodes, triangles = square(columns=30)
    hump = 0.1 * np.exp(-((centroids(nodes, triangles) - [0, 5]) ** 2).sum(axis=1) * 2)
    ends = [OpenBoundary(both_ends(nodes))]
    solution = solve(nodes, triangles, flat(nodes), 40, initial_surface=hump, boundaries=ends)
    assert np.abs(solution.surface).max() < 1e-3


@pytest.mark.parametrize("speed", [1.0, 6.0])
def test_current_passes_through_open_ends_undisturbed(speed):
    nodes, triangles = channel(columns=20)
    ends = [OpenBoundary(both_ends(nodes))]
    solution = solve(nodes, triangles, flat(nodes), 50, initial_velocity=(speed, 0), boundaries=ends)
    assert np.abs(solution.surface).max() < 1e-12
    assert solution.velocity[:, 0] == pytest.approx(speed)


def test_oblique_current_enters_with_its_velocity_along_the_edge():
    nodes, triangles = square()
    sides = np.concatenate([both_ends(nodes), both_ends(nodes[:, ::-1])])
    solution = solve(
        nodes, triangles, flat(nodes), 10, initial_velocity=(1, 0.5), boundaries=[OpenBoundary(sides)]
    )
    assert np.abs(solution.velocity - [1, 0.5]).max() < 1e-12


def test_each_open_end_keeps_its_own_level():
    nodes, triangles = channel()
    x = centroids(nodes, triangles)[:, 0]
    step = np.where(x < 50, 1.0, 0.0)
    solution = solve(
        nodes, triangles, flat(nodes), 2, initial_surface=step, boundaries=[OpenBoundary(both_ends(nodes))]
    )
    far = np.abs(x - 50) > 30
    assert solution.surface[far] == pytest.approx(step[far], abs=1e-12)


def test_prescribed_wave_enters_doubles_at_a_wall_and_then_leaves():
    nodes, triangles = channel()
    times = np.linspace(0, 12, 61)
    wave = WaveBoundary(edges_at(nodes, 0), times, 1e-3 * np.sin(np.pi * times / 12) ** 2)
    solution = solve(nodes, triangles, flat(nodes), 85, boundaries=[wave], gauges=[(30, 0.4), (100, 0.4)])
    early = solution.time < 40
    expected = np.interp(solution.time[early] - 30 / CELERITY, times, wave.elevations)
    assert solution.gauge_elevation[early, 0] == pytest.approx(expected, abs=1e-5)
    assert solution.gauge_elevation[:, 1].max() == pytest.approx(2e-3, rel=0.01)
    assert np.abs(solution.surface).max() < 1e-5


def test_sea_returns_to_its_still_level_after_a_wave_that_ends_high():
    nodes, triangles = channel(columns=50)
    wave = WaveBoundary(edges_at(nodes, 0), np.array([0, 5.0]), np.array([0, 0.01]))
    solution = solve(nodes, triangles, flat(nodes), 100, boundaries=[wave])
    assert solution.max_elevation.min() > 0.005
    assert np.abs(solution.surface).max() < 1e-4


def test_prescribed_wave_floods_a_dry_channel():
    nodes, triangles = channel()
    wave = WaveBoundary(edges_at(nodes, 0), np.array([0, 10.0]), np.array([1.0, 1.0]))
    solution = solve(nodes, triangles, flat(nodes, 0), 8, boundaries=[wave])
    # Critical inflow: Ritter's fan from its sonic point on.
    exact = np.maximum(1 - centroids(nodes, triangles)[:, 0] / (3 * CELERITY * 8), 0) ** 2
    assert np.abs(solution.depth - exact).mean() < 0.01


def test_slow_tide_over_dry_land_is_not_taken_in_one_step():
    nodes, triangles = channel(10, columns=20)
    tide = WaveBoundary(edges_at(nodes, 0), np.array([0, 3000.0]), np.array([-0.7, 0.3]))
    solution = solve(nodes, triangles, flat(nodes, 0), 3000, boundaries=[tide], manning=0.03)
    assert solution.max_elevation == pytest.approx(0.3, abs=0.01)
    assert solution.arrival_time[centroids(nodes, triangles)[:, 0] < 0.5] == pytest.approx(2100, abs=25)


def test_snapshots_of_a_slide_make_the_same_wave_as_its_formula():
    nodes, triangles = channel()
    times = np.linspace(1, 9, 161)
    travel = np.interp(times, [1, 6, 9], [4, 6, 6.5])
    slide = GaussianSlide(np.full(len(nodes), 0.1), nodes[:, 0] / 5, times, travel)
    uplifts = 0.1 * np.exp(-((slide.position - travel[:, None]) ** 2))
    formula, snapshots = (
        solve(nodes, triangles, flat(nodes), 12, bed_motion=motion)
        for motion in (slide, BedSnapshots(times, uplifts))
    )
    assert formula.surface.max() > 0.02
    assert snapshots.surface == pytest.approx(formula.surface, abs=2e-5)


def test_motion_briefer_than_a_step_is_not_missed():
    nodes, triangles = channel(columns=10)
    jolt = BedSnapshots(np.array([1, 1.001, 1.002]), np.outer([0, 0.5, 0], np.ones(len(nodes))))
    assert solve(nodes, triangles, flat(nodes), 3, bed_motion=jolt).max_elevation == pytest.approx(0.5)


def test_gauges_read_their_own_point_and_not_the_cell_mean():
    nodes, triangles = square()
    points = np.random.default_rng(0).uniform(2, 8, (30, 2))
    tilt = np.array([1e-3, -2e-3])
    solution = solve(
        nodes, triangles, flat(nodes), 1e-6, initial_surface=centroids(nodes, triangles) @ tilt, gauges=points
    )
    assert np.median(np.abs(solution.gauge_elevation[0] - points @ tilt)) < 1e-12
    assert solution.gauge_elevation[0] == pytest.approx(points @ tilt, abs=3e-5)


def test_gauge_on_land_is_dry_even_when_the_land_rises():
    nodes, triangles = channel(columns=20)
    bed = 0.1 * (nodes[:, 0] - 52)
    lift = BedSnapshots(np.array([0.0, 1]), np.outer([0, 2], np.ones(len(nodes))))
    solution = solve(nodes, triangles, bed, 2, bed_motion=lift, gauges=[(51.5, 4), (52.2, 4), (100, 0)])
    assert solution.gauge_elevation[:, 0] == pytest.approx(2 * np.minimum(solution.time, 1), abs=1e-12)
    assert np.isnan(solution.gauge_elevation[:, 1:]).all()


def test_gauge_interval_samples_the_same_run_and_includes_the_end():
    nodes, triangles = channel(columns=20)
    options = {"initial_surface": 1e-3 * centroids(nodes, triangles)[:, 0], "gauges": [(10, 1)]}
    every = solve(nodes, triangles, flat(nodes), 3001, **options)
    sampled = solve(nodes, triangles, flat(nodes), 3001, gauge_interval=0.4, **options)
    assert len(every.time) == every.steps + 1 > 5000  # more than one chunk of steps
    assert (np.diff(every.time) > 0).all()
    assert sampled.time == pytest.approx([*np.arange(0, 3001, 0.4), 3001])
    expected = np.interp(sampled.time, every.time, every.gauge_elevation[:, 0])
    assert sampled.gauge_elevation[:, 0] == pytest.approx(expected, abs=1e-14)


def test_maps_of_a_passing_pulse():
    nodes, triangles = channel(columns=400)
    x = centroids(nodes, triangles)[:, 0]
    pulse = 1e-3 * np.exp(-(((x - 20) / 5) ** 2))
    velocity = np.outer(pulse, [CELERITY, 0])
    solution = solve(
        nodes,
        triangles,
        flat(nodes),
        15,
        initial_surface=pulse,
        initial_velocity=velocity,
        arrival_threshold=1e-3 / np.e,
    )
    passed = (x > 40) & (x < 60)
    assert solution.max_elevation[passed] == pytest.approx(1e-3, rel=0.01)
    assert solution.max_depth[passed] == pytest.approx(1 + solution.max_elevation[passed])
    assert solution.max_speed[passed] == pytest.approx(1e-3 * CELERITY, rel=0.01)
    assert solution.arrival_time[passed] == pytest.approx((x[passed] - 25) / CELERITY, abs=0.04)
    assert np.isnan(solution.arrival_time[x > 80]).all()


def test_map_of_speed_counts_both_components():
    nodes, triangles = square()
    solution = solve(nodes, triangles, flat(nodes), 1e-9, initial_velocity=(0.3, -0.4))
    assert solution.max_speed == pytest.approx(0.5)


def test_mesh_with_no_water_runs_to_its_end():
    nodes, triangles = channel(columns=4)
    solution = solve(nodes, triangles, flat(nodes, -1), 5)
    assert solution.time[-1] == 5
    assert np.isnan(solution.max_elevation).all()


@pytest.mark.parametrize(("depth", "wet"), [(2e-4, True), (5e-5, False)])
def test_the_maps_count_water_from_the_dry_depth_up(depth, wet):
    nodes, triangles = channel(columns=4)
    solution = solve(nodes, triangles, flat(nodes, depth), 1.0)
    assert np.isfinite(solution.max_elevation).tolist() == [wet] * len(triangles)


@pytest.mark.parametrize(
    ("times", "shares"),
    [([0], [1]), ([10], [1]), ([-1, 0], [0, 1]), ([-1, 1], [0, 1]), ([-2, -1, 5], [0, 1, 1])],
)
def test_uplift_that_would_make_no_wave_is_refused_unless_the_water_carries_it(times, shares):
    nodes, triangles = channel(columns=20)
    lift = BedSnapshots(times, np.outer(shares, 0.1 * np.exp(-(((nodes[:, 0] - 50) / 20) ** 2))))
    with pytest.raises(ValueError, match=r"would make no wave.*BedSnapshots\(\[0, 1e-3\]"):
        solve(nodes, triangles, flat(nodes), 1, bed_motion=lift)
    wave = lift.uplifts[-1][triangles].mean(axis=1)
    assert solve(nodes, triangles, flat(nodes), 1, bed_motion=lift, initial_surface=wave).surface.max() > 0.09


@pytest.mark.parametrize("times", [[0, 1e-9], [10, 10 + 1e-9], [-5, 0, 1e-3]])
def test_sudden_uplift_lifts_the_surface(times):
    nodes, triangles = channel()
    hump = 0.1 * np.exp(-(((nodes[:, 0] - 50) / 10) ** 2))
    lift = BedSnapshots(times, np.outer(np.equal(times, times[-1]), hump))
    solution = solve(nodes, triangles, flat(nodes), 12, bed_motion=lift)
    assert solution.max_elevation.max() == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(("slope", "manning"), [(0.1, 0.0), (0.1, 0.025), (0.02, 0.05)])
def test_films_on_land_that_is_lifted_later_are_no_wave(slope, manning):
    nodes, triangles = regular(np.arange(-200, 2001, 5), [0, 5])
    x, end_time = nodes[:, 0], 80 / np.sqrt(slope)
    options = {
        "initial_surface": 10 * slope * np.exp(-(((centroids(nodes, triangles)[:, 0] - 1000) / 200) ** 2)),
        "manning": manning,
        "boundaries": [OpenBoundary(edges_at(nodes, 2000))],
    }
    lift = BedSnapshots([0.8 * end_time, 0.82 * end_time], np.outer([0, 20], np.clip(-(x + 3) / 5, 0, 1)))
    still, lifted = (
        solve(nodes, triangles, -slope * x, end_time, bed_motion=motion, **options) for motion in (None, lift)
    )
    assert np.nanmax(lifted.max_elevation) == pytest.approx(np.nanmax(still.max_elevation), rel=0.01)


def test_sinking_with_the_land_is_no_arrival_but_the_sea_flowing_in_is():
    nodes, triangles = channel()
    x = centroids(nodes, triangles)[:, 0]
    sinking = BedSnapshots([0, 0.1], np.outer([0, -0.1], nodes[:, 0] < 50))
    solution = solve(nodes, triangles, flat(nodes), 10, bed_motion=sinking, arrival_threshold=0.025)
    reached = (x > 25) & (x < 45)
    assert solution.arrival_time[reached] == pytest.approx((50 - x[reached]) / CELERITY, abs=0.3)
    assert np.isnan(solution.arrival_time[x < 15]).all()


def test_ridge_that_starts_along_an_open_edge_leaves():
    nodes, triangles = square()
    ridge = 0.01 * np.exp(-(centroids(nodes, triangles)[:, 0] ** 2))
    ends = [OpenBoundary(edges_at(nodes, end)) for end in (0, 10)]
    solution = solve(nodes, triangles, flat(nodes), 20, initial_surface=ridge, boundaries=ends)
    assert np.abs(solution.surface).max() < 1e-5
    assert np.abs(solution.velocity).max() < 1e-4


def test_river_keeps_flowing_into_a_still_sea():
    nodes, triangles = channel(1000)
    x = centroids(nodes, triangles)[:, 0]
    river = np.clip(1 - x / 300, 0, 1)
    solution = solve(
        nodes,
        triangles,
        flat(nodes, 2),
        20,
        initial_surface=0.1 * river,
        initial_velocity=np.outer(river, [1, 0]),
        boundaries=[OpenBoundary(both_ends(nodes))],
    )
    assert solution.velocity[x < 10, 0].min() > 0.8
