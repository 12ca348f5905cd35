"""A coast that rises or sinks, with or without a slide."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from tests.tsunami_mice.coast.shelf import SLIDE, VALUES, coast, outputs, solve, write_shelf
from tsunami_mice import Job
from tsunami_mice.errors import UserError
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.settings import parse
from tsunami_mice.simulators.anuga import Anuga
from tsunami_mice.simulators.running import run_simulator

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUAKE = {
    "x": 3000,
    "y": 4000,
    "depth": 500,
    "strike": 0,
    "dip": 30,
    "rake": 90,
    "length": 5000,
    "width": 2500,
}


def whole_shelf_moves(folder, by, **settings):
    axis = np.linspace(-1000, 11_000, 13)
    xr.Dataset({"uplift": (("y", "x"), np.full((13, 13), by))}, {"x": axis, "y": axis}).to_netcdf(
        folder / "up.nc"
    )
    given = {
        "bathymetry": write_shelf(folder / "shelf.nc"),
        "deformation": folder / "up.nc",
        "gauges": {"Pier": [7500, 4000], "Sensor": [7500, 4000]},
        "gauges_on_the_bed": "Sensor",
        "land_gauges": {"Town": [8060, 4000]},
        "end_time": 1500,
        "mesh": {"size": 800, "min_size": 150, "gauge_size": 40},
    }
    return parse(Coast, given | settings, "coast")


@pytest.mark.parametrize("by", [-3.0, 3.0])
def test_land_and_sea_that_move_together_bring_no_flood_and_no_arrival(tmp_path, by):
    scenario = whole_shelf_moves(tmp_path, by, walls=["west", "east", "south", "north"], end_time=100)
    case = scenario.build({}, tmp_path)
    result = solve(case, tmp_path)
    found = outputs(scenario, case, result, tmp_path)
    assert found["max_Town"] == 0 and found["series_Pier"][-1] == pytest.approx(by)
    assert np.abs(found["series_Sensor"]).max() < 1e-6
    assert not found["max_elevation_map"][case.mesh.cell_means(case.bed) > 0].any()
    assert np.isnan(result.arrival_time).all()


def test_anuga_too_sees_no_arrival_in_subsidence(tmp_path):
    pytest.importorskip("anuga")
    scenario = whole_shelf_moves(
        tmp_path, -3.0, walls=["west", "east", "south", "north"], end_time=20, mesh={"size": 900}
    )
    result = run_simulator(Anuga(), scenario.build({}, tmp_path), Job(tmp_path / "scratch", tmp_path / "log"))
    assert result.gauge_elevation[-1, 0] == pytest.approx(-3) and np.isnan(result.arrival_time).all()


def test_a_town_that_sinks_is_flooded_to_the_depth_by_which_it_now_lies_under_the_sea(tmp_path):
    scenario = whole_shelf_moves(tmp_path, -3.0, walls=["south", "north"], end_time=4000)
    case = scenario.build({}, tmp_path)
    result, cell = solve(case, tmp_path), case.gauge_cells()[2]
    found, ground = outputs(scenario, case, result, tmp_path), case.mesh.cell_means(case.bed)[cell]
    assert 0.8 < ground < 1.6
    assert found["series_Town"][-1] == pytest.approx(3 - ground, abs=0.15)
    assert found["max_Town"] == pytest.approx(result.max_depth[cell], abs=0.02)
    assert found["max_elevation_map"][cell] == result.max_depth[cell]
    without_depths = outputs(scenario, case, replace(result, max_depth=None), tmp_path)["max_elevation_map"]
    assert without_depths[cell] == pytest.approx(result.max_depth[cell], abs=1e-6)
    assert result.arrival_time[cell] > 200


def test_a_slide_follows_an_earthquake_after_its_delay(tmp_path):
    shelf = write_shelf(tmp_path / "shelf.nc")
    both = coast(shelf, earthquake=QUAKE | {"slip": [0.5, 2]}, slide_delay=[0, 100])
    assert list(both.inputs()) == ["slip", "slide_y", "thickness", "slide_delay"]
    case = both.build({"slip": 1, "slide_y": 4000, "thickness": 5, "slide_delay": 60}, tmp_path)
    assert case.inputs["length"] == 5000 and case.inputs["slide_length"] == SLIDE["length"]
    site, conditions = both._site(tmp_path), both._conditions
    quake = both.earthquake.event(QUAKE | {"slip": 1}, site, conditions).motion
    slide = both.slide.event(both.slide.complete(VALUES), site, conditions).motion
    assert np.array_equal(case.bed_at(0), site.bed) or case.bed_at(0) == pytest.approx(site.bed)
    for time in (0.5, 59, 130, 250, 400):
        expected = quake.uplift(time) + slide.uplift(time - 60)
        assert case.bed_motion.uplift(time) == pytest.approx(expected, abs=0.01)
    assert site.surface.size_at(np.array([4500.0, 4000.0])) < 300
    assert outputs(both, case, solve(case, tmp_path), tmp_path)["max_Pier"] > 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"slide_delay": 10}, "between an earthquake and a slide"),
        ({"gauges_on_the_bed": ["Pier"]}, "is for an earthquake"),
        (
            {"earthquake": QUAKE | {"slip": 1}, "gauges_on_the_bed": ["Peer"]},
            "'Peer' is not among the gauges",
        ),
        ({"earthquake": QUAKE | {"slip": 1}, "slide_delay": [0, 500]}, "would start after coast.end_time"),
        (
            {"earthquake": QUAKE | {"slip": 1, "x": None, "y": None, "longitude": 3, "latitude": 4}},
            "both in degrees",
        ),
        ({"coriolis": True}, "where on Earth"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(tmp_path, settings, message):
    with pytest.raises(UserError, match=message):
        coast(write_shelf(tmp_path / "shelf.nc"), **settings).check_ranges()
