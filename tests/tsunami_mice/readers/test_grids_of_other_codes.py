"""GeoClaw's and Surfer's grids."""

import numpy as np
import pytest
import rasterio.shutil
from hypothesis import given
from hypothesis import strategies as st

from tests.tsunami_mice.readers.grid_files import gdal
from tests.tsunami_mice.readers.typed import HABITS, typed
from tsunami_mice.errors import UserError
from tsunami_mice.readers import read_grid

X, Y = 1000 + 12.5 * np.arange(7), -300 + 12.5 * np.arange(5)
Z = np.random.default_rng(1).integers(-800, 100, (5, 7)) / 4
LABELS = {
    "GeoClaw": ("ncols", "nrows", "xlower", "ylower", "cellsize", "nodata_value"),
    "older GeoClaw": ("mx", "my", "xll", "yll", "cellsize", "nodataval"),
    "centres": ("ncols", "nrows", "xllcenter", "yllcenter", "cellsize", "NODATA_value"),
    "corners": ("ncols", "nrows", "xllcorner", "yllcorner", "cellsize", "NODATA_value"),
    "the user's own": ("columns", "rows", "west", "south", "step", "hole"),
    "none": ("",) * 6,
}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_grid(grid, x=X, y=Y, z=Z):
    for found, expected in (grid.x, x), (grid.y, y), (grid.elevation, z):
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@st.composite
def grids(draw):
    rows, columns = draw(st.integers(2, 6)), draw(st.integers(2, 8))
    west, south = (draw(st.integers(-40_000, 40_000)) / 8 for _ in "xy")
    step = draw(st.sampled_from([0.25, 2.5, 500]))
    z = np.random.default_rng(draw(st.integers(0, 99))).integers(-1600, -1, (rows, columns))
    return west + step * np.arange(columns), south + step * np.arange(rows), z / draw(st.sampled_from([4, 8]))


@given(grids(), HABITS, st.sampled_from(list(LABELS)), st.booleans(), st.booleans())
def test_geoclaw_topo_in_any_style_is_read(tmp_path_factory, grid, habits, labels, value_first, type_2):
    x, y, z = grid
    shift = (x[1] - x[0]) / 2 * (labels == "corners")
    values = (len(x), len(y), x[0] - shift, y[0] - shift, x[1] - x[0], -1234)
    header = [
        [*filter(None, [label]), value][:: -1 if value_first else 1]
        for label, value in zip(LABELS[labels], values, strict=True)
    ]
    path = tmp_path_factory.getbasetemp() / "topo.tt3"
    typed(path, header + z[::-1].reshape(-1, 1 if type_2 else len(x)).tolist(), habits)
    assert_grid(read_grid(path), x, y, z)


@given(grids(), HABITS, st.integers(1, 10))
def test_surfer_text_however_saved_is_read(tmp_path_factory, grid, habits, width):
    x, y, z = grid
    header = [["DSAA"], [len(x), len(y)], [x[0], x[-1]], [y[0], y[-1]], [z.min(), z.max()]]
    body = [row[start : start + width] for row in z.tolist() for start in range(0, len(x), width)]
    typed(path := tmp_path_factory.getbasetemp() / "surfer.grd", header + body, habits)
    assert_grid(read_grid(path), x, y, z)


@given(grids(), st.sampled_from(["GSAG", "GSBG", "GS7BG"]))
def test_surfer_grids_that_gdal_wrote_are_read(tmp_path_factory, grid, driver):
    folder = tmp_path_factory.mktemp("surfer")
    gdal(folder / "a.tif", *grid, crs=None)
    rasterio.shutil.copy(folder / "a.tif", folder / "b.grd", driver=driver)
    assert_grid(read_grid(folder / "b.grd"), *grid)


@pytest.mark.parametrize("driver", ["GSAG", "GSBG", "GS7BG"])
def test_surfer_grids_keep_their_gaps_and_their_crs_and_must_be_whole(tmp_path, driver):
    gdal(tmp_path / "a.tif", X, Y, np.where(Z[2, 3] == Z, -1234, Z), crs="EPSG:32610", nodata=-1234)
    rasterio.shutil.copy(tmp_path / "a.tif", path := tmp_path / "b.grd", driver=driver)
    assert_grid(grid := read_grid(path, no_data=7), z=np.where(Z[2, 3] == Z, 7, Z))
    assert "UTM zone 10N" in grid.crs
    assert_grid(read_grid(path, region=(1020, 1060, -300, -285)), X[2:5], Y[:2], Z[:2, 2:5])
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(UserError, match=r"cut short|header says 7 by 5"):
        read_grid(path)


def topo(path, header, z=Z):
    path.write_text(header + "\n" + "\n".join(" ".join(map(str, row)) for row in z[::-1]))
    return path


def test_a_topo_header_may_have_two_steps_comments_and_fortran_exponents(tmp_path):
    header = "# survey\n7 mx # across\n5 my\n1.0d3 xlower\n-3.D+02 ylower\n12.5 25. cellsize\n-1234 nodata"
    path = topo(tmp_path / "a.tt3", header, np.where(Z[2, 3] == Z, -1234, Z))
    assert_grid(read_grid(path, no_data=7), y=-300 + 25 * np.arange(5), z=np.where(Z[2, 3] == Z, 7, Z))


def test_a_header_with_no_marker_does_not_swallow_the_first_value(tmp_path):
    path = topo(
        tmp_path / "a.tt2", "7 ncols\n5 nrows\n1000 xll\n-300 yll\n12.5 cellsize", Z[:, ::-1].reshape(-1, 1)
    )
    assert_grid(read_grid(path))


def test_a_word_among_the_values_is_named_with_its_line(tmp_path):
    path = topo(tmp_path / "a.tt3", "7 mx\n5 my\n1000 xll\n-300 yll\n12.5 cellsize\n-1234 nodata")
    path.write_text(path.read_text().replace(str(Z[1, 2]), "*****"))
    with pytest.raises(UserError, match=r"line 10: '\*+' is not a number"):
        read_grid(path)
