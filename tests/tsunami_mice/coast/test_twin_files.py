"""An unusual file gives the wave of its plainly saved twin."""

import shutil

import numpy as np
import pytest

from tests.tsunami_mice.coast.shelf import SITES, VALUES, bed, coast, simulate
from tests.tsunami_mice.readers.grid_files import gdal, netcdf
from tsunami_mice.errors import UserError

LARGE = {"length": 3000, "width": 3000, "thickness": 10, "distance": 2500, "speed": 15}
SMALL = {"direction": 90, "length": 1500, "width": 1500, "thickness": 5, "distance": 1200, "speed": 10}


@pytest.fixture
def crest(tmp_path):
    def at_the_gauge(file, slide, gauge, size, end_time=400, **settings):
        scenario = coast(
            SITES / file, slide, gauges={"G": gauge}, mesh={"size": size}, end_time=end_time, **settings
        )
        height = simulate(scenario, {}, tmp_path)[1]["max_G"]
        assert height > 0.01
        return height

    return at_the_gauge


def in_degrees(slide, longitude, latitude):
    return slide | {"x": None, "y": None, "longitude": longitude, "latitude": latitude}


@pytest.mark.parametrize("file", ["shelf.tt1", "shelf.tt2", "shelf.tt3", "shelf.grd"])
def test_geoclaw_and_surfer(crest, file):
    site = LARGE | {"x": 11_000, "y": 5000}, [14_000, 5000], 1500
    assert crest(file, *site) == pytest.approx(crest("shelf.asc", *site), rel=1e-3)


def test_a_system_that_the_grid_does_not_link_to(crest):
    site = LARGE | {"x": 611_000, "y": 8_405_000}, [614_000, 8_405_000], 1500
    assert crest("mercator-unlinked.nc", *site) == crest("mercator-linked.nc", *site)


def test_axes_and_false_easting_in_kilometres(crest):
    site = in_degrees(SMALL, -123, 45), [-122.96, 45], 600, 250
    assert crest("cf-in-km.nc", *site) == pytest.approx(crest("cf-in-m.nc", *site), rel=1e-6)


def test_heights_that_may_be_feet(crest, shared):
    slide, gauge = in_degrees(LARGE, -118.41423, 33.98286), [-118.38176, 33.98297]
    with pytest.raises(UserError, match="unit"):
        crest("state-plane-feet.tif", slide, gauge, 1500)
    scenarios = (
        coast(SITES / "state-plane-feet.tif", slide, gauges={"G": gauge}, unit=u) for u in ("ft", "m")
    )
    in_feet, in_metres = (scenario.build({}, shared).bed_at(0.0).min() for scenario in scenarios)
    assert in_feet / in_metres == pytest.approx(0.3048)


def test_a_mirrored_system_sends_the_slide_the_right_way(crest):
    slide = in_degrees(SMALL, 14.4, 49.7)
    ahead, behind = (crest("krovak.tif", slide, [x, 49.7], 400, 250) for x in (14.445, 14.355))
    assert ahead > 1.5 * behind
    assert ahead == pytest.approx(crest("krovak-east-north.tif", slide, [14.445, 49.7], 400, 250), rel=0.02)


def test_a_gauge_across_the_date_line(crest):
    slide = in_degrees(SMALL, 179.95, -17)
    heights = [crest("across-180.tif", slide, [longitude, -17], 600, 250) for longitude in (-179.99, 180.01)]
    assert heights[0] == pytest.approx(heights[1], rel=1e-3)


@pytest.mark.parametrize("settings", [{"sea_level": 430}, {"sea_level": 1900, "no_data": 1910}])
def test_a_lake_gives_the_wave_of_the_same_sea(shelf, tmp_path, settings):
    x, y = np.linspace(0, 10_000, 51), np.linspace(0, 8000, 41)
    netcdf(
        lake := tmp_path / "lake.nc", x, y, bed(x) + settings["sea_level"] + 0 * y[:, None], "z", ("x", "y")
    )
    on_the_lake, at_sea = (simulate(c, VALUES, tmp_path)[1] for c in (coast(lake, **settings), coast(shelf)))
    assert on_the_lake["max_Pier"] == pytest.approx(at_sea["max_Pier"], rel=1e-3)
    with pytest.raises(UserError, match="sea_level"):
        coast(lake, positive="up").build(VALUES, tmp_path)


def test_a_small_slide_in_a_wide_region_gets_the_cells_asked_for(tmp_path):
    slide = {"x": 2e5, "y": 2e5, "direction": 37, "length": 100, "width": 100, "thickness": 2}
    slide |= {"distance": 500, "speed": 6}
    crests = []
    for reach, size in ((2e5, 20_000), (5000, 1000)):
        axis = 2e5 + np.array([-reach, reach])
        netcdf(path := tmp_path / f"{size}.nc", axis, axis, np.full((2, 2), -10.0), axes=("x", "y"))
        mesh = {"size": size, "gauge_size": 17, "slide_size": 17}
        scenario = coast(path, slide, gauges={"G": [200_420, 200_560]}, mesh=mesh, end_time=120)
        case, found = simulate(scenario, {}, tmp_path)
        on_the_track = case.mesh.locate((200_150, 200_200))[0]
        assert case.mesh.areas[on_the_track] == pytest.approx(np.sqrt(3) / 4 * 17**2, rel=0.2)
        crests.append(found["max_G"])
    assert crests[0] == pytest.approx(crests[1], rel=0.03)


def test_a_file_that_appears_beside_a_grid_gives_a_new_bed(tmp_path, shared):
    x, y = np.linspace(0, 10_000, 51), np.linspace(0, 8000, 41)
    gdal(path := tmp_path / "bed.tif", x, y, bed(x) + 0 * y[:, None], crs=None)
    before = coast(path).identity_beside(), coast(path).build(VALUES, shared).bed_at(0.0).min()
    shutil.copy(SITES / "in-feet.aux.xml", tmp_path / "bed.tif.aux.xml")
    assert coast(path).identity_beside() != before[0]
    assert coast(path).build(VALUES, shared).bed_at(0.0).min() == pytest.approx(0.3048 * before[1])
