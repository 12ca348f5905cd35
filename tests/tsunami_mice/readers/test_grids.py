import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from tests.tsunami_mice.readers.grid_files import gdal, monai, netcdf, points, xyz
from tsunami_mice.errors import UserError
from tsunami_mice.readers import read_grid

X, Y = -124 + np.arange(12) / 8, 48 + np.arange(9) / 8
Z = np.random.default_rng(1).integers(-800, 100, (9, 12)) / 2
PLANE = -300 + 100 * (X + 124) + 40 * (Y[:, None] - 48)


def transposed_with_time(path):
    values = xr.DataArray(Z.T[None], dims=("time", "i", "j"))
    axes = {"i": ("i", X, {"units": "degrees_east"}), "j": ("j", Y, {"units": "degrees_north"})}
    xr.Dataset({"bed": values, "source_id": values * 0}, coords=axes).to_netcdf(path)


def numbered_axes(path):
    axes = {"x": np.arange(12), "y": np.arange(9), "lon": ("x", X), "lat": ("y", Y)}
    xr.Dataset({"z": (("y", "x"), Z)}, coords=axes).to_netcdf(path)


def flat_gmt(path):
    ranges = {"x_range": X[[0, -1]], "y_range": Y[[0, -1]], "dimension": [12, 9]}
    xr.Dataset(
        {name: ("side", v) for name, v in ranges.items()} | {"z": ("xysize", Z[::-1].ravel())}
    ).to_netcdf(path)


def scaled_geotiff(path):
    gdal(path, X, Y, (2 * (Z + 10)).astype("int16"))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [-10]


def typed_esri(path):
    header = "NCOLS 12\nNROWS 9\nXLLCENTER -124\nYLLCENTER 48\nCELLSIZE 0.125\n\n"
    body = "\n".join(" ".join(map(str, row)) for row in Z[::-1].reshape(-1, 6))
    path.write_text((header + body).replace(".", ","), encoding="utf-16", newline="\r\n")


def npz(path):
    with path.open("wb") as file:
        np.savez(file, longitude=X, latitude=Y, topo=Z)


def table(**extra):
    return pd.DataFrame(points(X, Y, Z), columns=["Longitude", "Latitude", "Elevation"]).assign(**extra)


def excel(path):
    with path.open("wb") as file:
        table().to_excel(file, startrow=2)


PACKED = {"elevation": {"dtype": "int16", "scale_factor": 0.5, "add_offset": -100, "_FillValue": -1111}}
SAVED = {
    "GEBCO": lambda p: netcdf(p, X, Y, Z),
    "classic": lambda p: netcdf(p, X, Y, Z, "z", ("x", "y"), engine="scipy"),
    "descending": lambda p: netcdf(p, X[::-1], Y[::-1], Z[::-1, ::-1]),
    "0 to 360": lambda p: netcdf(p, X + 360, Y, Z),
    "named depth": lambda p: netcdf(p, X, Y, -Z, "depth"),
    "stated down": lambda p: netcdf(p, X, Y, -Z, "h", attrs={"positive": "down"}),
    "depth stated up": lambda p: netcdf(p, X, Y, Z, "depth", attrs={"positive": "up"}),
    "feet": lambda p: netcdf(p, X, Y, Z / 0.3048, attrs={"units": "feet"}),
    "packed": lambda p: netcdf(p, X, Y, Z, encoding=PACKED),
    "transposed": transposed_with_time,
    "numbered axes": numbered_axes,
    "flat GMT": flat_gmt,
    "GeoTIFF": lambda p: gdal(p, X, Y, Z),
    "scaled GeoTIFF": scaled_geotiff,
    "ESRI": lambda p: gdal(p, X, Y, Z, "AAIGrid"),
    "typed ESRI": typed_esri,
    "npz": npz,
    "XYZ": lambda p: xyz(p, X, Y, Z),
    "XYZ with a title": lambda p: xyz(p, X, Y, Z, "Survey of the strait, March 2019"),
    "XYZ with comments": lambda p: xyz(p, X, Y, Z, "# survey\n# lon lat z"),
    "XYZ with a count": lambda p: xyz(p, X, Y, Z, "108", ","),
    "XYZ latitude first": lambda p: xyz(p, X, Y, -Z, "LAT,LON,Depth (m)", ",", (1, 0, 2)),
    "XYZ with units": lambda p: xyz(p, X, Y, Z, "x,y,z\ndeg,deg,-", ","),
    "XYZ in feet": lambda p: xyz(p, X, Y, -Z / 0.3048, "lon\tlat\tdepth_ft", "\t"),
    "XYZ European": lambda p: xyz(p, X, Y, Z, "x;y;z", ";", decimal=",", encoding="utf-16"),
    "XYZ European, no header": lambda p: xyz(p, X, Y, Z, decimal=","),
    "XYZ with more columns": lambda p: table(ship="Vector", quality=3).to_csv(p),
    "xlsx": excel,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bathymétrie 1.grd"


def assert_grid(grid, x, y, z):
    for found, expected in (grid.x, x), (grid.y, y), (grid.elevation, z):
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-9)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_grid_and_window(path, way):
    SAVED[way](path)
    assert_grid(grid := read_grid(path, degrees=True), X, Y, Z)
    assert pyproj.CRS(grid.crs).is_geographic
    window = read_grid(path, degrees=True, region=(-123.8, -123.1, 48.2, 48.8))
    assert_grid(window, X[2:8], Y[2:7], Z[2:7, 2:8])


@pytest.mark.parametrize("first", [-180, 0])
@pytest.mark.parametrize(("west", "east", "start"), [(170, -170, 170), (170, 190, 170), (350, 10, -10)])
def test_a_region_may_cross_the_seam_of_a_global_grid(path, first, west, east, start):
    def bed(x):
        return -100 + np.sin(np.radians(x)) + Y[:, None]

    netcdf(path, x := np.arange(first, first + 361.0), Y, bed(x))
    wanted = start + np.arange(21.0)
    assert_grid(read_grid(path, degrees=True, region=(west, east, 0, 90)), wanted, Y, bed(wanted))


def test_a_grid_across_the_antimeridian_is_in_one_piece(path):
    xyz(path, (X + 303.5 + 180) % 360 - 180, Y, Z, "lon lat z")
    assert_grid(read_grid(path), X + 303.5, Y, Z)


@pytest.mark.parametrize("marker", [np.nan, -9999, -999, 99999, -32768, 1.70141e38, -3.4e38])
@pytest.mark.parametrize("write", [netcdf, gdal, xyz])
def test_a_drop_out_is_interpolated_even_if_its_marker_is_not_declared(path, write, marker):
    holed = PLANE.copy()
    holed[3, 4:6] = marker
    write(path, X, Y, holed)
    with pytest.warns(UserWarning, match="no data at 2 points"):
        assert_grid(read_grid(path), X, Y, PLANE)


def test_999_is_a_depth_in_a_deep_sea(path):
    netcdf(path, X, Y, deep := np.maximum(4 * PLANE, -999))
    assert_grid(read_grid(path), X, Y, deep)


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
def test_a_wide_gap_needs_a_decision(path, driver):
    gap = np.broadcast_to((X > -123.6) & (X < -123.1), Z.shape)
    gdal(path, X, Y, np.where(gap, -1234, PLANE), driver, nodata=-1234)
    with pytest.raises(UserError, match=r"no data at 36 of 108 points.*'no_data'"):
        read_grid(path)
    assert_grid(read_grid(path, no_data=5.0), X, Y, np.where(gap, 5, PLANE))
    assert_grid(read_grid(path, no_data="interpolate"), X, Y, PLANE)


def test_points_left_out_of_an_xyz_grid_are_a_gap(path):
    np.savetxt(path, [row for row in points(X, Y, PLANE) if not -123.6 < row[0] < -123.1])
    with pytest.raises(UserError, match="no data at 36 of 108"):
        read_grid(path)


def test_an_xyz_grid_may_start_with_a_corner_of_no_data(path):
    x, y = np.arange(100.0), np.arange(30.0)
    land = np.broadcast_to(y[:, None] < 25, (30, 100))
    np.savetxt(path, points(x, y, np.where(land, np.nan, -7)))
    assert_grid(read_grid(path, no_data=3), x, y, np.where(land, 3, -7))


def test_scattered_soundings_are_interpolated(path):
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 2000))
    np.savetxt(path, np.c_[x + 5e5, y + 5e6, -50 + 0.02 * x - 0.01 * y])
    with pytest.warns(UserWarning, match="not a grid"):
        grid = read_grid(path, region=(5e5 + 50, 5e5 + 950, 5e6 + 50, 5e6 + 950))
    assert_grid(grid, grid.x, grid.y, -50 + 0.02 * (grid.x - 5e5) - 0.01 * (grid.y[:, None] - 5e6))


def test_axes_in_kilometres_become_metres(path):
    axes = {"x": ("x", X, {"units": "km"}), "y": ("y", Y, {"units": "km"})}
    xr.Dataset({"z": (("y", "x"), Z)}, coords=axes).to_netcdf(path)
    assert_grid(read_grid(path), 1000 * X, 1000 * Y, Z)
    with pytest.raises(UserError, match="not in degrees"):
        read_grid(path, degrees=True)


def test_interpolation_agrees_with_scipy_on_uneven_axes(path):
    netcdf(path, X, y := 48 + (Y - 48) ** 2, Z)
    at = np.random.default_rng(0).uniform([48, X[0]], [49, X[-1]], (50, 2))
    found = read_grid(path).elevation_at(at[:, 1], at[:, 0])
    np.testing.assert_allclose(found, RegularGridInterpolator((y, X), Z)(at))


def cut_short(write):
    def write_half(path):
        write(path)
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])

    return write_half


def two_beds(path):
    beds = {"before": (("y", "x"), Z), "after": (("y", "x"), PLANE)}
    xr.Dataset(beds, coords={"x": X, "y": Y}).to_netcdf(path)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda p: None, "there is no file"),
        (lambda p: p.touch(), "is empty"),
        (lambda p: netcdf(p, X, Y, Z, "depth"), "most of its values are negative.*'positive'"),
        (lambda p: xyz(p, X, Y, -PLANE), "no value below 0.*'positive'"),
        (lambda p: xyz(p, X, Y, Z, order=(1, 0, 2)), "longitude before latitude"),
        (lambda p: xyz(p, X * 1e4, Y * 1e4, Z), "set 'crs'"),
        (lambda p: xyz(p, X, Y, Z, order=(0, 1, 2, 2)), "not clear which"),
        (lambda p: xyz(p, X, Y, Z, "-124 48 7"), "two different values"),
        (lambda p: xyz(p, X, Y[:1], Z[:1]), "on one line"),
        (lambda p: netcdf(p, X, Y, Z * 100), "no place on Earth"),
        (lambda p: netcdf(p, X, Y, Z * np.nan), "only no-data"),
        (lambda p: netcdf(p, X, Y, Z, attrs={"units": "kelvin"}), "not a known unit"),
        (two_beds, "holds before, after; set 'variable'"),
        *((cut_short(SAVED[way]), "cut short") for way in ("GEBCO", "classic", "GeoTIFF", "npz")),
        (cut_short(SAVED["ESRI"]), "header says 12 by 9"),
        (lambda p: p.write_text("ncols 2\nnrows 2\n1 2\n3 4"), "header has no 'cellsize'"),
        (lambda p: p.write_text("ncols 900000\nnrows 900000\n"), "past the limit"),
        (lambda p: p.write_bytes(b"\x1f\x8b\x08"), "unpack it"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(path, write, message):
    write(path)
    with pytest.raises(UserError, match=message):
        read_grid(path, degrees=True)


def test_settings_settle_what_a_file_leaves_open(path):
    two_beds(path)
    grid = read_grid(path, variable="after", positive="down", unit="cm", crs="EPSG:32610")
    assert_grid(grid, X, Y, -PLANE / 100)
    assert pyproj.CRS(grid.crs).to_epsg() == 32610


def test_a_global_grid_is_refused_whole_and_read_by_region(path):
    with netCDF4.Dataset(path, "w") as file:
        for name, half in ("lat", 90), ("lon", 180):
            file.createDimension(name, 480 * half)
            file.createVariable(name, "f8", name)[:] = (np.arange(480 * half) + 0.5) / 240 - half
        bed = file.createVariable("elevation", "i2", ("lat", "lon"), chunksizes=(240, 240))
        bed[138 * 240 : 139 * 240, 56 * 240 : 57 * 240] = -70
    with pytest.raises(UserError, match=r"86,400 by 43,200 .*'region'"):
        read_grid(path)
    window = read_grid(path, degrees=True, region=(-124, -123, 48, 49)).elevation
    np.testing.assert_array_equal(window, np.full((240, 240), -70))


def test_monai_loads_as_it_is():
    x, y, depth = np.loadtxt(monai(), skiprows=1).T
    grid = read_grid(monai(), positive="down")
    assert grid.elevation.shape == (244, 393)
    np.testing.assert_allclose(grid.elevation_at(x, y), -depth, atol=1e-15)
    with pytest.warns(UserWarning, match="upside down"):
        read_grid(monai())
