"""Where a slide heads, and where gauges may stand."""

import json
import re

import numpy as np
import pytest

from tests.tsunami_mice.coast.shelf import VALUES, coast
from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice.errors import UserError


@pytest.mark.parametrize("bearing", [0, 37, 200, 270])
def test_with_no_direction_a_slide_heads_down_the_slope(tmp_path, shared, bearing):
    x, y = np.linspace(0, 10_000, 11), np.linspace(0, 8000, 9)[:, None]
    downhill = (x - 5000) * np.sin(np.radians(bearing)) + (y - 4000) * np.cos(np.radians(bearing))
    netcdf(tmp_path / "slope.nc", x, y[:, 0], -100 - 0.01 * downhill, "z", ("x", "y"))
    case = coast(tmp_path / "slope.nc", {"direction": None}).build(VALUES, shared)
    assert (case.inputs["direction"] - bearing + 180) % 360 == pytest.approx(180)
    told = coast(tmp_path / "slope.nc", {"direction": bearing}).build(VALUES, shared)
    for one in (case, told):
        lift = one.bed_motion.uplift(one.end_time)
        end = one.mesh.nodes[lift.argmax()] - [5000, 4000]
        assert end == pytest.approx(1500 * np.sin(np.radians([bearing, bearing + 90])), abs=200)


def test_down_the_slope_is_a_true_bearing_on_a_grid_in_degrees(tmp_path, shared):
    longitude, latitude = np.linspace(10, 10.3, 7), np.linspace(60, 60.15, 7)
    east, north = 55_660 * (longitude - 10.15), 111_410 * (latitude[:, None] - 60.075)
    netcdf(tmp_path / "slope.nc", longitude, latitude, -150 - 0.005 * (east + north))
    slide = {"x": None, "y": None, "longitude": 10.15, "latitude": 60.075, "direction": None}
    case = coast(tmp_path / "slope.nc", slide, gauges={"G": [10.2, 60.1]}).build(VALUES, shared)
    assert case.inputs["direction"] == pytest.approx(45, abs=0.2)


def test_a_level_bed_needs_a_direction(tmp_path, shared):
    netcdf(tmp_path / "flat.nc", [0, 1e4], [0, 8e3], np.full((2, 2), -50.0), "z", ("x", "y"))
    with pytest.raises(UserError, match=r"direction is missing, and the bed at .* is level"):
        coast(tmp_path / "flat.nc", {"direction": None}).build(VALUES, shared)


def test_all_misplaced_gauges_are_named_at_once_with_places_that_do(shelf, shared):
    at_sea = {"Pier": [7500, 4000], "Ashore": [8500, 3000], "Beyond": [4000, 9000]}
    on_land = {"Afloat": [7000, 5000], "Hill": [9000, 1000]}
    with pytest.raises(UserError) as refusal:
        coast(shelf, gauges=at_sea, land_gauges=on_land).build(VALUES, shared)
    found = re.findall(r"(Pier|Ashore|Beyond|Afloat|Hill).* nearest at (\[.*?\])", str(refusal.value))
    moved = {name: json.loads(place) for name, place in found}
    assert list(moved) == ["Ashore", "Beyond", "Afloat"]
    np.testing.assert_allclose(list(moved.values()), [[8000, 3000], [4000, 8000], [8000, 5000]], atol=400)
    on_land["Afloat"] = moved.pop("Afloat")
    assert len(coast(shelf, gauges=at_sea | moved, land_gauges=on_land).build(VALUES, shared).gauges) == 5
