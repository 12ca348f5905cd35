"""What every simulator must do, against closed forms. A new one joins by a line in SIMULATORS."""

import json
import os
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from tests.simulators.cases import EXAMPLE, needs_geoclaw, needs_volna, rectangle, run
from tsunami_mice.config import parse_config
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.simulators.capabilities import ALL_MAPS
from volna_io import BedSnapshots, Boundary, Case, GaussianSlide, open_result, write_result

needs_anuga = pytest.mark.skipif(
    not find_spec("anuga") and not os.environ.get("REQUIRE_TOOLS"), reason="the anuga extra is not installed"
)
SIMULATORS = [
    "builtin",
    pytest.param("anuga", marks=needs_anuga),
    "command",
    pytest.param("geoclaw", marks=needs_geoclaw),
    pytest.param("volna", marks=needs_volna),
]
G, DEPTH = 9.81, 10.0
SPEED = np.sqrt(G * DEPTH)


@pytest.fixture(params=SIMULATORS)
def simulator(request):
    sections = {"command": {"arguments": ["{python}", str(EXAMPLE)]}, "volna": {"split": 2}}
    return parse_config({"simulator": request.param, **sections}).make_simulator()


def channel(end_time, columns=250, **rest):
    mesh = rectangle(1000, 8, columns, 1, shuffled=True)
    return Case(mesh, np.full(len(mesh.nodes), -DEPTH), end_time, **rest)


def run_or_refuse(simulator, case, folder, refused_by, naming):
    """Runs the case, unless the simulator is one that must refuse it, naming the reason."""
    if type(simulator).__name__ not in refused_by:
        return run(simulator, case, folder)
    with pytest.raises(UserError, match=naming):
        run(simulator, case, folder)


def test_settings_need_no_run(simulator):
    simulator.check_available()
    assert simulator.uses_gpu() == (type(simulator).__name__ == "Volna")
    assert json.loads(json.dumps(simulator.identity())) == simulator.identity()


def test_a_result_has_the_maps_that_its_simulator_declares(simulator, tmp_path):
    mesh = rectangle(60, 40, 6, 4)
    result = run(simulator, Case(mesh, np.full(len(mesh.nodes), -DEPTH), 1.0), tmp_path)
    given = [name for name in ALL_MAPS if getattr(result, name) is not None]
    assert given == list(simulator.capabilities().fields)


def test_lake_stays_at_rest_on_map_coordinates_at_high_tide(simulator, tmp_path):
    origin = np.array([512_345.6, 7_012_345.6])
    mesh = rectangle(60, 40, 18, 12, origin, shuffled=True)
    bed = 9 * np.exp(-(((mesh.nodes - origin - [35, 20]) / 10) ** 2).sum(axis=1)) - 4
    gauges = {"sea": tuple(origin + 5.5), "summit": tuple(origin + np.array([35.5, 20.5]))}
    sea = {"west": Boundary("open")}
    case = Case(mesh, bed, 8.0, initial_surface=1.5, boundaries=sea, gauges=gauges, gauge_interval=3.0)
    result = run(simulator, case, tmp_path)
    corners = bed[mesh.triangles]
    np.testing.assert_allclose(result.time, [0, 3, 6, 8])
    np.testing.assert_allclose(result.gauge_elevation, [[1.5, np.nan]] * 4, atol=1e-4)
    np.testing.assert_allclose(result.max_elevation[corners.max(axis=1) < 1.5], 1.5, atol=1e-4)
    assert np.isnan(result.max_elevation[corners.min(axis=1) > 1.5]).all()

    write_result(tmp_path / "result.nc", case, result)
    stored = open_result(tmp_path / "result.nc")
    assert stored["gauge_elevation"].sel(gauge="summit").isnull().all()
    assert stored.attrs["solver"] and stored.attrs["steps"] > 10 and stored.attrs["seconds"] > 0


def test_uniform_lift_raises_the_surface_on_time(simulator, tmp_path):
    mesh = rectangle(100, 60, 10, 6)
    times, lifts = np.array([0.0, 4, 12, 16]), np.array([0.0, 0, 0.8, 0.2])
    motion = BedSnapshots(times, np.outer(lifts, np.ones(len(mesh.nodes))))
    case = Case(mesh, -20 + 0.1 * mesh.nodes[:, 0], 20.0, motion, gauges={"middle": (47, 31)})
    result = run(simulator, case, tmp_path)
    np.testing.assert_allclose(result.gauge_elevation[:, 0], np.interp(result.time, times, lifts), atol=0.02)
    np.testing.assert_allclose(result.max_elevation, 0.8, atol=0.02)


def test_hump_splits_and_doubles_at_a_wall_and_leaves_by_an_open_end(simulator, tmp_path):
    def hump(x):
        return 0.02 * np.exp(-(((x - 500) / 150) ** 2))

    gauges = {"wall": (998.0, 4.0), "open end": (2.0, 4.0), "between": (700.0, 3.0)}
    case = channel(80.0, gauges=gauges, boundaries={"west": Boundary("open")})
    x = case.mesh.centroids[:, 0]
    result = run(simulator, replace(case, initial_surface=hump(x)), tmp_path)

    def dalembert(x, time):
        x, travelled = np.asarray(x), SPEED * time[:, None]
        return (hump(x + travelled) + hump(x - travelled) + hump(2000 - x - travelled)) / 2

    exact = dalembert([point[0] for point in gauges.values()], result.time)
    np.testing.assert_allclose(result.gauge_elevation, exact, atol=1e-3)
    np.testing.assert_allclose(result.max_elevation, dalembert(x, result.time).max(axis=0), atol=1e-3)


def test_slide_makes_the_waves_of_linear_theory(simulator, tmp_path):
    height, length, speed = 0.05, 100.0, 4.0
    case = channel(25.0, gauges={"ahead": (700.0, 4.0), "over": (520.0, 4.0), "behind": (300.0, 4.0)})
    position = (case.mesh.nodes[:, 0] - 500) / length
    times = np.array([0.0, 25.0])
    slide = GaussianSlide(np.full(len(position), height), position, times, speed * times / length)
    result = run(simulator, replace(case, bed_motion=slide), tmp_path)

    def exact(x):
        # One wave goes with the slide, and one free wave each way.
        froude = speed / SPEED
        waves = {
            speed: -(froude**2) / (1 - froude**2),
            SPEED: froude / (2 * (1 - froude)),
            -SPEED: -froude / (2 * (1 + froude)),
        }
        shapes = (np.exp(-(((x - 500 - c * result.time[:, None]) / length) ** 2)) for c in waves)
        return height * sum(share * shape for share, shape in zip(waves.values(), shapes, strict=True))

    at_gauges = exact(np.array([700.0, 520.0, 300.0]))
    allowed = 0.08 * np.abs(at_gauges).max()
    np.testing.assert_allclose(result.gauge_elevation, at_gauges, atol=allowed)
    np.testing.assert_allclose(
        result.max_elevation, exact(case.mesh.centroids[:, 0]).max(axis=0), atol=allowed
    )


def test_current_piles_up_against_a_wall_and_friction_slows_it(simulator, tmp_path):
    # Along y, so that swapped components would show.
    mesh = rectangle(20, 1000, 2, 100)
    velocity = np.tile([0.0, 0.2], (len(mesh.triangles), 1))
    gauges = {"downstream": (9.0, 995.0), "upstream": (9.0, 5.0)}
    case = Case(mesh, np.full(len(mesh.nodes), -DEPTH), 30.0, initial_velocity=velocity, gauges=gauges)
    result = run(simulator, replace(case, manning=0.5), tmp_path)

    # The wave equation with the drag of the current ahead of the front, marched on a staggered grid.
    surface, flow = np.zeros(1000), np.full(999, 0.2)
    for _ in range(600):
        flow -= 0.05 * G * (np.diff(surface) + 0.5**2 * flow * abs(flow) / DEPTH ** (4 / 3))
        surface -= 0.05 * DEPTH * np.diff(flow, prepend=0, append=0)
    expected = surface[-40:].mean()
    assert expected < 0.9 * 0.2 * DEPTH / SPEED
    np.testing.assert_allclose(result.gauge_elevation[-1], [expected, -expected], rtol=0.04)


def test_maps_of_a_seiche_are_those_of_linear_theory(simulator, tmp_path):
    case = channel(1000 / SPEED, 100)
    phase = np.pi * case.mesh.centroids[:, 0] / 1000
    result = run(simulator, replace(case, initial_surface=0.3 + 0.02 * np.cos(phase)), tmp_path)
    speed = 0.02 * np.sqrt(G / (DEPTH + 0.3)) * np.sin(phase)
    exact = {
        "max_speed": speed,
        "max_flux": (DEPTH + 0.3) * speed**2,
        "min_elevation": 0.3 - 0.02 * abs(np.cos(phase)),
    }
    for name in exact.keys() & simulator.capabilities().fields:
        np.testing.assert_allclose(getattr(result, name), exact[name], atol=0.05 * np.ptp(exact[name]))
    np.testing.assert_allclose(result.max_elevation, 0.3 + 0.02 * abs(np.cos(phase)), atol=1.5e-3)


def test_dam_break_wets_dry_ground_as_ritter_found(simulator, tmp_path):
    case = channel(15.0, 500, gauges={"dam": (500.0, 4.0), "below": (560.0, 4.0), "far": (950.0, 4.0)})
    x = case.mesh.centroids[:, 0]
    result = run(simulator, replace(case, initial_surface=np.where(x < 500, 0.0, -DEPTH)), tmp_path)
    depths = (2 * SPEED - np.array([0, 60]) / 15) ** 2 / (9 * G)
    np.testing.assert_allclose(result.gauge_elevation[-1, :2] + DEPTH, depths, rtol=0.06)
    assert np.isnan(result.gauge_elevation[0, 1]) and np.isnan(result.gauge_elevation[:, 2]).all()
    assert np.isnan(result.max_elevation[x > 850]).all()


def test_wave_boundary_is_followed_or_refused(simulator, tmp_path):
    times = np.linspace(0, 40, 41)
    wave = Boundary("wave", times, 0.02 * np.sin(np.pi * times / 40) ** 2)
    case = channel(60.0, boundaries={"west": wave}, gauges={"inside": (202.0, 4.0)})
    if result := run_or_refuse(simulator, case, tmp_path, ("Volna", "Command"), "no wave boundary"):
        exact = np.interp(result.time - 202 / SPEED, times, wave.elevations)
        np.testing.assert_allclose(result.gauge_elevation[:, 0], exact, atol=1e-3)


def test_short_wave_onto_dry_land_is_followed_however_late_it_comes(simulator, tmp_path):
    for start in (2.0, 600.0):
        wave = Boundary("wave", start + np.array([0, 0.2, 20, 20.2]), np.array([0, 2, 2, 0.0]) - DEPTH)
        gauges = {"near": (42.0, 4.0), "far": (102.0, 4.0)}
        case = channel(start + 60, initial_surface=-DEPTH, boundaries={"west": wave}, gauges=gauges)
        if result := run_or_refuse(simulator, case, tmp_path, ("Volna", "Command"), "no wave boundary"):
            # The inflow is critical, and spreads as Ritter's fan does below its dam.
            fan = (3 * np.sqrt(2 * G) - np.array([42, 102]) / 19.9) ** 2 / (9 * G)
            found = [np.interp(start + 20, result.time, gauge) for gauge in result.gauge_elevation.T]
            np.testing.assert_allclose(np.add(found, DEPTH), fan, rtol=0.05)
            assert np.isnan(result.gauge_elevation[result.time < start]).all()


def test_brief_motion_of_the_bed_is_seen_however_late_it_comes(simulator, tmp_path):
    mesh = rectangle(4000, 4000, 4, 4)
    lifts = np.outer([0, 0.5, 0.5, 0], np.ones(len(mesh.nodes)))
    motion = BedSnapshots(np.array([1000.0, 1001, 1002, 1003]), lifts)
    result = run(simulator, Case(mesh, np.full(len(mesh.nodes), -1.0), 3000.0, motion), tmp_path)
    np.testing.assert_allclose(result.max_elevation, 0.5, atol=0.01)


def test_steady_current_through_open_ends_makes_no_wave(simulator, tmp_path):
    ends = {"west": Boundary("open"), "east": Boundary("open")}
    gauges = {"in": (5.0, 4.0), "middle": (505.0, 4.0), "out": (995.0, 4.0)}
    current = np.tile([1.0, 0.0], (100, 1))
    case = channel(150.0, 50, initial_surface=0.3, initial_velocity=current, boundaries=ends, gauges=gauges)
    if result := run_or_refuse(simulator, case, tmp_path, ("Volna",), "has a current"):
        np.testing.assert_allclose(result.gauge_elevation, 0.3, atol=1e-6)


def test_ridge_that_starts_on_an_open_edge_leaves_the_sea_at_its_level(simulator, tmp_path):
    case = channel(70.0, 100, boundaries={"west": Boundary("open")}, gauges={"near": (105.0, 4.0)})
    ridge = 0.1 * np.exp(-((case.mesh.centroids[:, 0] / 100) ** 2))
    result = run(simulator, replace(case, initial_surface=0.5 + ridge), tmp_path)
    assert result.gauge_elevation.max() > 0.54
    assert result.gauge_elevation[-1, 0] == pytest.approx(0.5, abs=1e-3)


def test_other_gravity_is_used_or_refused(simulator, tmp_path):
    case = channel(500 / np.sqrt(3.7 * DEPTH), 50, gravity=3.7, gauges={"wall": (1.0, 4.0)})
    seiche = replace(case, initial_surface=0.01 * np.cos(np.pi * case.mesh.centroids[:, 0] / 1000))
    if result := run_or_refuse(simulator, seiche, tmp_path, ("Volna",), "gravity"):
        exact = 0.01 * np.cos(np.pi / 2 * result.time / case.end_time)
        np.testing.assert_allclose(result.gauge_elevation[:, 0], exact, atol=5e-4)


def test_case_with_no_gauges_runs(simulator, tmp_path):
    result = run(simulator, channel(5.0, 10), tmp_path)
    assert result.gauge_elevation.shape == (len(result.time), 0)
    np.testing.assert_allclose(result.max_elevation, 0, atol=1e-5)


def test_run_past_its_limit_fails_and_names_its_log(simulator, tmp_path):
    with pytest.raises(RunFailed, match=r"limit.*the run\.log"):
        run(simulator, channel(1e6), tmp_path, time_limit=0.5)
