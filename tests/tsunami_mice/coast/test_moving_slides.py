"""Slides that move by themselves, down a slope of 1 in 10 and out onto a level floor."""

import json
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.tsunami_mice.coast.shelf import simulate
from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice import UserError
from tsunami_mice.report._scene import Scene
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.settings import parse
from volna_io import read_case, write_case

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(depths across|still rising|still falling|has not finished)"
)
TOE, SLOPE = 5000, 0.1
MASS = {"x": 6500, "y": 2000, "length": 600, "width": 800, "thickness": 20, "friction_angle": 2.5}


@pytest.fixture(scope="module")
def slope(tmp_path_factory):
    path = tmp_path_factory.mktemp("slope") / "slope.nc"
    x, y = np.linspace(0, 9000, 91), np.linspace(0, 4000, 41)
    netcdf(path, x, y, SLOPE * np.maximum(x - TOE, 0) - 350 + 0 * y[:, None], "z", ("x", "y"))
    return path


def coast(slope, kind, mass=None, **settings):
    usual = {"bathymetry": slope, "gauges": {"Pier": [8200, 2000]}, "end_time": 600}
    mass = {name: value for name, value in (MASS | (mass or {})).items() if value is not None}
    return parse(Coast, usual | {"mesh": {"size": 1200, "slide_size": 130}, kind: mass} | settings, "coast")


def volumes(case):
    return [case.mesh.areas @ case.mesh.cell_means(uplift) for uplift in case.bed_motion.uplifts]


def test_a_block_stops_on_the_floor_where_its_equation_says(slope, tmp_path):
    def change(time, state):
        x, speed = state
        angle = np.arctan(SLOPE * (x > TOE))
        pull = 9.81 * (1900 / 1025 - 1) * (np.sin(angle) - np.tan(np.radians(2.5)) * np.cos(angle))
        return -speed * np.cos(angle), (pull - speed**2 / (np.sqrt(np.pi) * 600)) / (1900 / 1025 + 1)

    exact = solve_ivp(change, (0, 400), (6500, 0), max_step=0.5)
    case = coast(slope, "rigid_slide").build({}, tmp_path)
    assert case.inputs["run_out"] == pytest.approx(6500 - exact.y[0].min(), rel=0.01)
    # A block that is a point feels the toe later, and so is a little faster.
    assert case.inputs["slide_speed"] == pytest.approx(exact.y[1].max(), rel=0.06)
    assert volumes(case) == pytest.approx([np.pi / 4 * 600 * 800 * 20] * len(volumes(case)), rel=0.02)
    assert case.bed_at(0.0) == pytest.approx(
        SLOPE * np.maximum(case.mesh.nodes[:, 0] - TOE, 0) - 350, abs=1e-6
    )
    track = Scene(case)._track()
    assert track[[0, -1]] == pytest.approx(np.array([[6500, 2000], [exact.y[0].min(), 2000]]), abs=30)


@pytest.mark.parametrize("kind", ["rigid_slide", "granular_slide"])
@pytest.mark.long
def test_run_out_is_an_output_that_falls_with_friction_and_not_with_the_mesh(slope, kind, tmp_path):
    scenario = coast(slope, kind, {"friction_angle": [2.5, 4.5]}, end_time=400)
    assert list(scenario.inputs()) == ["friction_angle"]
    case, slippery = simulate(scenario, {"friction_angle": 2.5}, tmp_path)
    rough = scenario.build({"friction_angle": 4.5}, tmp_path / "shared")
    assert slippery["run_out"] > 1.3 * rough.inputs["run_out"] > 0
    assert slippery["slide_speed"] > rough.inputs["slide_speed"]
    assert slippery["max_Pier"] > 0.01
    finer = scenario.with_finer_mesh(1).scenario.build({"friction_angle": 2.5}, tmp_path / "shared")
    assert finer.inputs["run_out"] == slippery["run_out"]
    write_case(tmp_path / "case.nc", case)
    np.testing.assert_array_equal(read_case(tmp_path / "case.nc").bed_motion.uplifts, case.bed_motion.uplifts)


def test_debris_keeps_its_volume_spreads_and_is_slowed_by_turbulence(slope, tmp_path):
    mass = {"thickness": None, "volume": 4e6}
    free, braked = (
        coast(slope, "granular_slide", mass | more, end_time=2000).build({}, tmp_path)
        for more in ({}, {"turbulence": 300})
    )
    assert volumes(free) == pytest.approx([4e6] * len(volumes(free)), rel=1e-6)
    assert free.bed_motion.times[-1] < 2000
    assert free.bed_motion.uplifts[-1].max() < 0.5 * free.bed_motion.uplifts[0].max()
    assert braked.inputs["slide_speed"] < 0.7 * free.inputs["slide_speed"]


def write_scar(path, scale=1.0, centre=6500):
    x, y = np.arange(centre - 500, centre + 501, 20.0), np.arange(1400, 2601, 20.0)
    thickness = 20 * (1 - ((x - centre) / 300) ** 2 - ((y[:, None] - 2000) / 400) ** 2)
    netcdf(path, x, y, np.where(thickness > 0, scale * thickness, np.nan), "z", ("x", "y"))
    return str(path)


SIZELESS = dict.fromkeys(("length", "width", "thickness"))


@pytest.mark.long
def test_a_scar_from_a_grid_flows_as_the_same_scar_by_its_size(slope, tmp_path):
    by_size = coast(slope, "granular_slide").build({}, tmp_path)
    in_feet = {"file": write_scar(tmp_path / "scar.nc", 0.5 / 0.3048), "unit": "ft"}
    scenario = coast(slope, "granular_slide", SIZELESS | {"scar": in_feet, "scale": [1, 3]})
    by_grid = scenario.build({"scale": 2}, tmp_path)
    assert volumes(by_grid)[0] == pytest.approx(volumes(by_size)[0], rel=0.01)
    assert by_grid.inputs["run_out"] == pytest.approx(by_size.inputs["run_out"], rel=0.03)
    before = json.dumps(scenario.identity())
    write_scar(tmp_path / "scar.nc", 2)
    assert json.dumps(scenario.identity()) != before


@pytest.mark.parametrize(
    ("scar", "message"),
    [({"scale": -1}, "a scar's thickness is above 0"), ({"centre": 3000}, "does not cover")],
)
def test_a_wrong_scar_is_refused(slope, scar, message, tmp_path):
    scenario = coast(slope, "granular_slide", SIZELESS | {"scar": write_scar(tmp_path / "scar.nc", **scar)})
    with pytest.raises(UserError, match=message):
        scenario.check_ranges()


@pytest.mark.parametrize("kind", ["rigid_slide", "granular_slide"])
@pytest.mark.parametrize(
    ("mass", "message"),
    [
        ({"friction_angle": 30}, "does not move: the bed beneath it slopes at 5.7 degrees"),
        ({"density": 1.9}, "would float"),
        ({"friction_angle": -1}, "friction_angle"),
        ({"volume": 1e6}, "one of thickness and volume"),
        ({"x": 20_000}, "can start outside"),
        ({"y": 100}, "reaches beyond the bathymetry"),
    ],
)
def test_slips_are_refused_before_any_run(slope, kind, mass, message):
    with pytest.raises(UserError, match=message):
        coast(slope, kind, mass).check_ranges()


@pytest.mark.parametrize("kind", ["rigid_slide", "granular_slide"])
@pytest.mark.parametrize(
    ("angle", "settings", "message"),
    [
        (30, {}, "does not move"),
        (2.5, {"end_time": 60}, "has not finished"),
        (2.5, {"region": [5400, 9000, 0, 4000]}, "stopped by the edge"),
    ],
)
def test_a_slide_that_is_cut_short_says_so(slope, kind, angle, settings, message, tmp_path):
    scenario = coast(slope, kind, {"friction_angle": [2.5, 30]}, **settings)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        case = scenario.build({"friction_angle": angle}, tmp_path)
    assert any(message in str(warning.message) for warning in told)
    assert (case.inputs["run_out"] == 0) == (angle == 30)
