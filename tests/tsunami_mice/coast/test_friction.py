import numpy as np
import pytest

from tests.tsunami_mice.coast.shelf import VALUES, coast, simulate
from tests.tsunami_mice.readers.grid_files import gdal, netcdf
from tsunami_mice.errors import UserError

X, Y = np.linspace(0, 10_000, 101), np.linspace(0, 8000, 81)


def grid(path, values, x=X):
    netcdf(path, x, Y, values + 0 * x + 0 * Y[:, None], "n", ("x", "y"))
    return path


def test_an_even_grid_gives_the_wave_of_its_number(shelf, tmp_path):
    from_grid, rough, smooth = (
        simulate(coast(shelf, manning=manning), VALUES, tmp_path)[1]["max_Pier"]
        for manning in (grid(tmp_path / "n.nc", 0.3), 0.3, 0.0)
    )
    assert from_grid == pytest.approx(rough, rel=1e-6) and rough != pytest.approx(smooth, rel=0.01)


def test_each_cell_takes_its_own_value(shelf, tmp_path, shared):
    case = coast(shelf, manning=grid(tmp_path / "n.nc", 0.02 + 4e-6 * X)).build(VALUES, shared)
    np.testing.assert_allclose(case.manning, 0.02 + 4e-6 * case.mesh.centroids[:, 0], rtol=1e-3)


def test_classes_of_ground_are_looked_up_and_never_averaged(shelf, tmp_path, shared):
    gdal(
        path := tmp_path / "cover.tif",
        X,
        Y,
        np.where(X + 0 * Y[:, None] < 8000, 11, 42).astype("u1"),
        crs=None,
    )
    case = coast(shelf, manning={"file": path, "classes": {11: 0.02, 42: 0.1, 30: 0.9}}).build(VALUES, shared)
    x = case.mesh.centroids[:, 0]
    assert case.manning[x < 7700] == pytest.approx(0.02) and case.manning[x > 8200] == pytest.approx(0.1)
    assert case.manning.max() < 0.1001
    with pytest.raises(UserError, match="holds 11, which is no Manning's n"):
        coast(shelf, manning=path).build(VALUES, shared)
    with pytest.raises(UserError, match="classes lacks 42"):
        coast(shelf, manning={"file": path, "classes": {11: 0.02}}).build(VALUES, shared)


def test_beyond_the_grid_a_value_must_be_given(shelf, tmp_path, shared):
    path = grid(tmp_path / "land.nc", 0.08, X[80:])
    with pytest.raises(UserError, match=r"gives no friction for .* set coast\.manning\.elsewhere"):
        coast(shelf, manning=path).build(VALUES, shared)
    case = coast(shelf, manning={"file": path, "elsewhere": 0.02}).build(VALUES, shared)
    x = case.mesh.centroids[:, 0]
    assert case.manning[x < 7700] == pytest.approx(0.02) and case.manning[x > 8200] == pytest.approx(0.08)
