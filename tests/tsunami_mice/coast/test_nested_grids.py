from dataclasses import replace

import numpy as np
import pyproj
import pytest

from tests.tsunami_mice.coast.shelf import VALUES, bed, coast, simulate, solve
from tests.tsunami_mice.readers.grid_files import gdal, netcdf
from tsunami_mice.errors import UserError
from tsunami_mice.sites.reading import read_terrain
from volna_io import write_mesh

UTM, CORNER = "EPSG:32633", np.array([500_000, 4_200_000])
MESH = {"size": 300, "min_size": 100, "gauge_size": 50}


def with_a_shoal(x, y):
    """The shoal is too small for a coarse grid, and focuses the wave on the gauge."""
    return bed(x) + 18 * np.exp(-((x - 6800) ** 2 + (y - 4000) ** 2) / 300**2)


def write(path, west, east, south, north, step, shape=with_a_shoal):
    x, y = np.arange(west, east + 1, step), np.arange(south, north + 1, step)
    netcdf(path, x, y, shape(*np.meshgrid(x, y)), "z", ("x", "y"))
    return path


@pytest.fixture
def coarse(tmp_path):
    return write(tmp_path / "coarse.nc", 0, 10_000, 0, 8000, 2000)


def test_a_nested_pair_gives_the_wave_of_the_fine_grid(coarse, tmp_path):
    whole = write(tmp_path / "whole.nc", 0, 10_000, 0, 8000, 40)
    survey = write(tmp_path / "survey.nc", 4800, 9600, 2000, 6000, 40)
    # All on one mesh: the least change to the bed gives gmsh another, and this wave then moves by up to 3%.
    write_mesh(mesh := tmp_path / "mesh.msh", coast(whole, mesh=MESH).build(VALUES, tmp_path).mesh)
    fine, nested, rough = (
        simulate(coast(grids, mesh=mesh, walls=["east"], end_time=600), VALUES, tmp_path)[1]["max_Pier"]
        for grids in (whole, [survey, coarse], coarse)
    )
    assert nested == pytest.approx(fine, rel=0.002)
    assert rough != pytest.approx(fine, rel=0.04)


@pytest.mark.parametrize("blend", [None, 0])
def test_still_water_stays_still_at_the_seam(coarse, tmp_path, shared, blend):
    survey = write(tmp_path / "survey.nc", 4800, 9600, 2000, 6000, 40, lambda x, y: bed(x) + np.sin(y / 90))
    case = coast([coarse, {"file": survey, "blend": blend}]).build(VALUES, shared)
    result = solve(replace(case, bed=case.bed_at(0.0), bed_motion=None, end_time=2000), tmp_path)
    assert np.nanmax(np.abs(result.max_elevation)) < 1e-10 and np.nanmax(result.max_speed) < 1e-10


def test_each_grid_has_its_own_system_sign_unit_and_datum(tmp_path):
    x, y = np.linspace(0, 10_000, 6), np.linspace(0, 8000, 5)
    gdal(tmp_path / "coarse.tif", x + CORNER[0], y + CORNER[1], bed(x) + 0 * y[:, None], crs=UTM)
    to_utm = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True)
    longitude, latitude = np.linspace(15.05, 15.105, 150), np.linspace(37.965, 38.0, 120)
    east, north = to_utm.transform(*np.meshgrid(longitude, latitude))
    feet_below_chart_datum = -(with_a_shoal(east - CORNER[0], north - CORNER[1]) + 2.5) / 0.3048
    gdal(tmp_path / "survey.tif", longitude, latitude, feet_below_chart_datum)
    survey = {"file": tmp_path / "survey.tif", "positive": "down", "unit": "ft", "offset": -2.5}
    terrain, _ = read_terrain(coast([tmp_path / "coarse.tif", survey], sea_level=1), False)
    points = np.random.default_rng(0).uniform([0, 0], [10_000, 8000], (2000, 2))
    np.testing.assert_allclose(terrain.bed_at(points + CORNER), with_a_shoal(*points.T) - 1, atol=0.1)


def test_a_step_at_the_seam_is_smoothed_and_named(coarse, tmp_path):
    survey = write(tmp_path / "survey.nc", 4800, 9600, 2000, 6000, 40, lambda x, y: bed(x) - 5)
    with pytest.warns(UserWarning, match=r"survey\.nc lies 5 m below the grid around it; check its offset"):
        terrain, _ = read_terrain(coast([coarse, {"file": survey, "blend": 500}]), False)
    lowered = bed(7000) - terrain.bed_at(np.c_[np.full(301, 7000), np.linspace(1000, 4000, 301)])
    assert lowered[[0, 100, 125, 155, -1]] == pytest.approx([0, 0, 2.5, 5, 5], abs=0.05)
    assert np.abs(np.diff(lowered)).max() < 0.2


def test_the_coarse_grid_shows_through_a_surveys_gaps(coarse, tmp_path):
    def at_sea_only(x, y):
        return np.where(x > 7600, np.nan, with_a_shoal(x, y))

    survey = write(tmp_path / "survey.nc", 4800, 9600, 2000, 6000, 40, at_sea_only)
    terrain, _ = read_terrain(coast([coarse, {"file": survey, "blend": 200}]), False)
    found = terrain.bed_at(np.array([[6800, 4000], [9000, 4000.0]]))
    assert found == pytest.approx([bed(6800) + 18, bed(9000)], abs=0.01)


def test_a_survey_that_lies_elsewhere_is_named(coarse, tmp_path, shared):
    survey = write(tmp_path / "survey.nc", 24_800, 29_600, 2000, 6000, 400, lambda x, y: -10 + 0 * x)
    with pytest.raises(UserError, match=r"survey\.nc"):
        coast([coarse, survey]).build(VALUES, shared)


def test_a_change_to_any_grid_changes_the_identity(coarse, tmp_path):
    survey = write(tmp_path / "survey.nc", 4800, 9600, 2000, 6000, 400)
    before = coast([coarse, survey]).identity()
    write(survey, 4800, 9600, 2000, 6000, 200)
    assert coast([coarse, survey]).identity() != before
