"""A coordinate system or a unit is used wherever it is stated, and asked for where it is in doubt."""

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

from tests.tsunami_mice.readers.grid_files import gdal, netcdf, xyz
from tsunami_mice.errors import UserError
from tsunami_mice.readers import read_grid

X, Y = 500_000 + 100.0 * np.arange(6), 5_000_000 + 100.0 * np.arange(4)
Z = np.random.default_rng(1).integers(-400, -10, (4, 6)) / 2
UTM, STATE_PLANE = pyproj.CRS(32610), pyproj.CRS(2229)
PARAMETERS = {key: value for key, value in UTM.to_cf().items() if key != "crs_wkt"}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "grid.tif"


def with_attributes(path, own=None, whole=None, axis_unit="m", **mappings):
    scale = 1000 if axis_unit == "km" else 1
    netcdf(path, X / scale, Y / scale, Z, "z", ("x", "y"), own)
    with netCDF4.Dataset(path, "r+") as file:
        file.setncatts(whole or {})
        file["x"].units = file["y"].units = axis_unit
        for name, attributes in mappings.items():
            file.createVariable(name, "i4").setncatts(attributes)


def beside(name, text, write=lambda path: xyz(path, X, Y, Z)):
    def save(path):
        write(path)
        path.with_name(name).write_text(text)

    return save


def esri(path, above=""):
    gdal(path, X, Y, Z, "AAIGrid", None)
    path.write_text(above + path.read_text())


def npz(path, **notes):
    with path.open("wb") as file:
        np.savez(file, x=X, y=Y, z=Z, **notes)


def tagged(path, band=0, **tags):
    gdal(path, X, Y, Z, crs=UTM)
    with rasterio.open(path, "r+") as file:
        file.update_tags(band, **tags)


def auxiliary(inside):
    return f"<?xml version='1.0' encoding='UTF-8'?><PAMDataset>{inside}</PAMDataset>"


ARCINFO = "Projection  UTM\nZone  10\nDatum  WGS84\nZunits  {}\nUnits  METERS\nParameters\n"
FEET_BESIDE = auxiliary("<PAMRasterBand band='1'><UnitType>ft</UnitType></PAMRasterBand>")
SYSTEMS = {
    "unlinked WKT": lambda p: with_attributes(p, crs={"crs_wkt": UTM.to_wkt()}),
    "unlinked parameters": lambda p: with_attributes(p, projection=PARAMETERS),
    "unlinked code": lambda p: with_attributes(p, crs={"epsg_code": "EPSG:32610"}),
    "a link to nothing": lambda p: with_attributes(p, {"grid_mapping": "gone"}, crs=PARAMETERS),
    "a long link": lambda p: with_attributes(
        p, {"grid_mapping": "other: lat lon utm: x y"}, utm=PARAMETERS, other=pyproj.CRS(3857).to_cf()
    ),
    "beside that of the bounds": lambda p: with_attributes(p, a=pyproj.CRS(4326).to_cf(), b=PARAMETERS),
    "global code": lambda p: with_attributes(p, whole={"EPSG": 32610}),
    "global PROJ string": lambda p: with_attributes(p, whole={"proj4": "+proj=utm +zone=10 +datum=WGS84"}),
    "ArcGIS attribute": lambda p: with_attributes(p, {"esri_pe_string": UTM.to_wkt("WKT1_ESRI")}),
    "false easting in km": lambda p: with_attributes(
        p, {"grid_mapping": "crs"}, axis_unit="km", crs=PARAMETERS | {"false_easting": 500.0}
    ),
    "km, and a false easting in m": lambda p: with_attributes(p, axis_unit="km", crs=PARAMETERS),
    "a comment over XYZ": lambda p: xyz(p, X, Y, Z, "# CRS: EPSG:32610\nx y z"),
    "a comment over ESRI": lambda p: esri(p, "# epsg 32610\n"),
    "npz": lambda p: npz(p, crs="EPSG:32610"),
    "the whole name and .prj": beside("grid.tif.prj", UTM.to_wkt("WKT1_ESRI")),
    "ArcInfo's .prj": beside("grid.Prj", ARCINFO.format("NO")),
    ".aux.xml": beside("grid.tif.aux.xml", auxiliary(f"<SRS>{UTM.to_wkt('WKT1_GDAL')}</SRS>"), esri),
    ".gsr2": beside(
        "grid.tif.gsr2", f"<ref><wkt>{UTM.to_wkt('WKT1_GDAL').replace(chr(34), '&quot;')}</wkt></ref>"
    ),
}
FEET = {
    "Units": lambda p: with_attributes(p, {"Units": "Foot_US"}),
    "long name": lambda p: with_attributes(p, {"long_name": "Elevation in feet above MLLW"}),
    "global": lambda p: with_attributes(p, whole={"geospatial_vertical_units": "feet"}),
    "compound": lambda p: gdal(p, X, Y, Z, crs="EPSG:26910+6360"),
    "a band's tag": lambda p: tagged(p, 1, units="ft"),
    "a file's tag": lambda p: tagged(p, VERTICAL_UNITS="ft"),
    "a title": lambda p: xyz(p, X, Y, Z, "Soundings of 1987. Elevations are in feet"),
    "a comment": lambda p: esri(p, "# z units: ft\n"),
    "npz": lambda p: npz(p, units="ft"),
    "ArcInfo's .prj": beside("grid.prj", ARCINFO.format("FEET"), esri),
    ".aux.xml of a text": beside("grid.tif.aux.xml", FEET_BESIDE, esri),
    ".aux.xml of a GeoTIFF": beside("grid.tif.aux.xml", FEET_BESIDE, lambda p: gdal(p, X, Y, Z, crs=UTM)),
}
LOCAL_FEET = 'LOCAL_CS["site",UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
IN_DOUBT = {
    "State Plane": lambda p: gdal(p, X, Y, Z, crs=STATE_PLANE),
    "State Plane beside": beside("grid.prj", STATE_PLANE.to_wkt("WKT1_ESRI")),
    "axes in feet": lambda p: with_attributes(p, axis_unit="ft"),
    "a site's own axes": beside("grid.prj", LOCAL_FEET),
    "units of something": lambda p: xyz(p, X, Y, Z, "# Units: feet"),
    "two statements": beside("grid.tif.aux.xml", FEET_BESIDE, lambda p: xyz(p, X, Y, Z, "x,y,z (m)", ",")),
}


@pytest.mark.parametrize("way", SYSTEMS)
def test_a_coordinate_system_is_found(path, way):
    SYSTEMS[way](path)
    grid = read_grid(path)
    found = pyproj.Transformer.from_crs(grid.crs, UTM, always_xy=True).transform(grid.x[0], grid.y[0])
    assert found == pytest.approx((X[0], Y[0]), abs=0.01)
    np.testing.assert_array_equal(grid.elevation, Z)


def test_two_systems_are_asked_about_and_one_that_is_unknown_is_named(path):
    with_attributes(path, a=PARAMETERS, b=pyproj.CRS(3857).to_cf())
    with pytest.raises(UserError, match=r"names both .*Pseudo-Mercator.*set 'crs'"):
        read_grid(path)
    assert "zone 10N" in read_grid(path, crs="EPSG:32610").crs
    with_attributes(path, whole={"projection": "our harbour grid"})
    with pytest.warns(UserWarning, match="'our harbour grid', that is not understood"):
        assert read_grid(path).crs == ""


def test_a_file_overrules_a_prj_that_disagrees_and_says_so(path):
    beside("grid.prj", pyproj.CRS(32611).to_wkt(), lambda p: gdal(p, X, Y, Z, crs=UTM))(path)
    with pytest.warns(UserWarning, match="zone 10N.*though.*zone 11N"):
        assert "zone 10N" in read_grid(path).crs


def test_degrees_stay_degrees_beside_the_projection_that_they_came_from(path):
    netcdf(path, x := -123 + np.arange(6) / 8, 45 + np.arange(4) / 8, Z)
    with netCDF4.Dataset(path, "r+") as file:
        file.createVariable("crs", "i4").setncatts(PARAMETERS)
    grid = read_grid(path, degrees=True)
    assert grid.degrees and grid.x.tolist() == x.tolist()


@pytest.mark.parametrize("way", FEET)
def test_heights_in_feet_are_found(path, way):
    FEET[way](path)
    np.testing.assert_allclose(read_grid(path).elevation, 0.3048 * Z, rtol=3e-6)
    np.testing.assert_allclose(read_grid(path, crs="EPSG:32610").elevation, 0.3048 * Z, rtol=3e-6)


@pytest.mark.parametrize("way", IN_DOUBT)
def test_heights_that_may_be_feet_are_asked_about(path, way):
    IN_DOUBT[way](path)
    with pytest.raises(UserError, match="set 'unit'"):
        read_grid(path)
    np.testing.assert_allclose(read_grid(path, unit="ft").elevation, 0.3048 * Z)


def test_a_sites_own_axes_in_feet_become_metres(path):
    IN_DOUBT["a site's own axes"](path)
    np.testing.assert_allclose(read_grid(path, unit="m").x, 0.3048 * X)


def test_a_scale_and_a_marker_beside_a_text_are_applied(path):
    stated = f"<NoDataValue>{Z[1, 1]}</NoDataValue><Offset>5</Offset><Scale>0.1</Scale>"
    band = f"<PAMRasterBand band='1'>{stated}</PAMRasterBand>"
    beside("grid.tif.aux.xml", auxiliary(band), esri)(path)
    np.testing.assert_allclose(read_grid(path, no_data=2).elevation, np.where(Z[1, 1] == Z, 2, 0.1 * Z + 5))


def test_a_region_may_cross_the_date_line_on_a_mercator_grid(path):
    x = 20_037_508 + 1000.0 * np.arange(-30, 31)
    gdal(path, x, y := -1.92e6 + 1000.0 * np.arange(20), -100 + 0 * np.add.outer(y, x), crs="EPSG:3857")
    for region, west, east in ((179.9, -179.9), -11, 11), ((-179.95, -179.8), 6, 22):
        grid = read_grid(path, degrees=True, region=(*region, -18, -16))
        assert (grid.x[[0, -1]] - x[30]).tolist() == [1000 * west, 1000 * east]


def test_a_lake_needs_only_its_level(path):
    netcdf(path, X, Y, lake := Z + 500, "z", ("x", "y"))
    np.testing.assert_array_equal(read_grid(path, sea_level=430).elevation, lake)
    with pytest.raises(UserError, match="for a lake, set 'sea_level'"):
        read_grid(path)
    netcdf(path, X, Y, lake, "elevation", ("x", "y"))
    with pytest.warns(UserWarning, match="'positive' is 'down'; for a lake, set 'sea_level'"):
        read_grid(path, positive="down")


@pytest.mark.parametrize("sea_level", [8, 430])
def test_depths_do_not_pass_for_a_lake(path, sea_level):
    xyz(path, X, Y, Z.max() - Z)
    with pytest.raises(UserError, match="'positive' to 'down'"):
        read_grid(path, sea_level=sea_level)
