"""From the files that programs write to a number, or else to a failed run."""

import json

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr

from tsunami_mice import RunFailed, UserError
from tsunami_mice.outputs.evaluation import Evaluation
from tsunami_mice.readers._program import read_selection
from tsunami_mice.scenarios.template import FileReading
from tsunami_mice.settings import parse

TABLE = "time,eta\n0,0\n10,0.5\n20,2.0\n30,-1.0\n40,0.25\n"
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n1 2 -9999\n4 5 3\n"
GEOCLAW = """# gauge_id= 1 location=(  0.23E+01  0.00E+00 ) num_var=  4
# Stationary gauge
# level, time, q[  1  2  3], eta, aux[]
# file format ascii, time series follow in this file
   01  0.0000000E+00  0.1750000E+03  0.0000000E+00  0.0000000E+00  0.0000000E+00
   01  0.1000000E+01  0.1750000E+03  0.1000000-100  0.0000000E+00  0.3500000E+00
   02  0.2000000E+01  0.1750000E+03  0.0000000E+00  0.0000000E+00  0.2500000E+00
"""


@pytest.fixture
def take(tmp_path):
    def take(content=None, **settings):
        if content is not None:
            (tmp_path / "out").write_bytes(content if isinstance(content, bytes) else content.encode())
        reading = parse(FileReading, {"file": "out", **settings})
        record = read_selection(tmp_path / "out", reading.selection())
        Evaluation({"": record}, 0.0, "").write(tmp_path / "stored.nc", {})
        return reading.of(Evaluation.read(tmp_path / "stored.nc").records[""])

    return take


@pytest.mark.parametrize(
    ("way", "expected"),
    [
        ("max", 2),
        ("min", -1),
        ("last", 0.25),
        ({"at": 15}, 1.25),
        ({"passes": 1}, 10 + 10 / 3),
        ({"passes": -0.25}, 27.5),
        ({"passes": 3, "otherwise": 40}, 40),
        ("series", [0, 0.5, 2, -1, 0.25]),
    ],
)
def test_each_way_of_taking(take, way, expected):
    assert take(TABLE, column="eta", take=way) == pytest.approx(expected)
    assert take(column=2, time=1, take=way) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "settings", "expected"),
    [
        (GEOCLAW, {"column": 6, "time": 2, "take": {"at": 1.5}}, 0.3),
        (GEOCLAW, {"column": 4, "take": "max"}, 1e-101),
        (" 0.0D+00  1.0D+03\n 1.0D+00 -2.5d-01\n", {"column": 2, "take": "series"}, [1000, -0.25]),
        ("  0.000-10.500\n  1.000-11.250\n", {"column": 2, "take": "min"}, -11.25),
        ("*" * 20 + "\n ** COMCOT **\n t  eta\n 0  1.5\n 1  2.5\n", {"column": "eta", "take": "max"}, 2.5),
        ("# t eta\n0 1.5\n1 2.5", {"column": "eta", "take": "last"}, 2.5),
        (
            "Time (min);Eta (cm)\r\n0;10,5\r\n1;20,5\r\n",
            {"column": "eta", "take": {"at": 30}, "units": "m"},
            0.155,
        ),
        (TABLE.encode("utf-16"), {"column": "eta", "take": "max", "scale": 100}, 200),
        (
            "t,gauge,eta\n0,A,1\n0,B,5\n1,A,2\n1,B,6\n",
            {"column": "eta", "where": {"gauge": "A"}, "take": "last"},
            2,
        ),
        ("7 0 1\n8 0 5\n7 1 2\n", {"column": 3, "where": {"1": 7}, "take": "max"}, 2),
        ("2 2\n0 1 7\n1 3 8\n", {"column": 2, "skip": 1, "take": "max"}, 3),
        ("t eta\n0 NaN\n1 0.5\n", {"column": "eta", "missing": "nan", "dry": 0, "take": "min"}, 0),
        ("t eta\n0 -99\n1 0.5\n", {"column": "eta", "missing": -99, "dry": 0, "take": "min"}, 0),
        (TABLE, {"column": "eta", "take": "series", "times": {"end": 10, "count": 3}}, [0, 0.25, 0.5]),
        (" 1.5D+00\n", {}, 1.5),
        (ESRI, {"take": "min"}, 1),
        (ESRI, {"take": "map"}, [1, 2, 0, 4, 5, 3]),
        ("1 2 3\n4 9 6\n", {"grid": True, "take": "max"}, 9),
        ('{"runs": [{"eta": 1.5}]}', {"key": "runs.0.eta"}, 1.5),
        ('{"a.b": 2}', {"key": "a.b"}, 2),
        ('{"rows": [{"t": 0, "eta": 1}, {"t": 10, "eta": 3}]}', {"key": "rows.eta", "take": {"at": 5}}, 2),
        ('{"time": [0, 10], "eta": [1, 3]}', {"key": "eta", "take": {"passes": 2}}, 5),
        ("max eta = 1.0D+03 m\n", {"pattern": "max eta"}, 1000),
        ("max eta = -1.5D+03\n", {"pattern": r"eta = -?([0-9.]+)"}, -1500),
        ("*** peak: 2.5.\nNaN checks: off\n", {"pattern": r"\*\*\* peak: (\d+\.\d+)"}, 2.5),
        ("t=0 h=1\nt=10 h=3\n", {"pattern": r"t=(?P<time>\S+) h=(\S+)", "take": {"at": 5}}, 2),
    ],
)
def test_what_programs_write(take, content, settings, expected):
    assert take(content, **settings) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("t eta\n0 1.0\n1 *****\n2 1.5\n", {"column": "eta"}, "line 3: stars"),
        ("0 *******\n1 1.0\n2 1.5\n", {"column": 2}, "line 1: stars"),
        ("*******\n1.0\n1.5\n", {"column": 1}, "line 1: stars"),
        ("0 1.0 2.0\n1******** 2.0\n", {"column": 3}, "line 2: stars"),
        ("t,name,eta\n0,Pier,****\n1,Pier,1\n", {"column": "eta"}, "not a finite number"),
        ("NaN NaN\n1 1.0\n2 1.5\n", {"column": 2}, "holds nan"),
        ("t eta\n0 1\n1 -Infinity\n", {"column": "eta"}, "holds inf"),
        ("t eta\n0 1\n1 -0.99999E+99\n", {"column": "eta"}, "set missing"),
        ("t,eta\n0,1\n1,\n", {"column": "eta"}, "missing"),
        ("t,eta\n0,1\n1", {"column": "eta"}, "has 1 values"),
        ("t eta\n0 1.250E-02\n1 1.250E-02\n2 1.250E-02\n3 1.25", {"column": "eta"}, "cut short"),
        ("t eta\n0 1\nERROR: negative depth\n", {"column": "eta"}, "line 3"),
        ("t,eta\n", {"column": "eta"}, "no values"),
        ("", {"column": "eta"}, "empty"),
        ("", {}, "no values"),
        (TABLE, {"column": "height"}, "no column 'height'; its columns are time, eta"),
        (TABLE, {"column": 3}, "has 2 columns"),
        (TABLE, {}, "say which numbers"),
        ("0 1\n1 2\n", {}, "more than one number on a line"),
        (TABLE, {"column": "eta", "take": None}, "5 values; say which with take"),
        (TABLE, {"column": "eta", "take": {"at": 50}}, "no value at 50 s"),
        (TABLE, {"column": "eta", "take": {"passes": 3}}, "never passes 3"),
        ("0 1\n1 2\n", {"column": 2, "take": {"at": 1}}, "name them with time"),
        ("t,eta\n0,1\n0,5\n1,2\n1,6\n", {"column": "eta", "take": "last"}, "several gauges"),
        ("t,eta\n0,-99\n1,2\n", {"column": "eta", "missing": -99}, "set dry"),
        (ESRI[:-4], {}, "its header says 3 by 2"),
        (ESRI.replace("5", "NaN"), {}, "holds NaN"),
        (ESRI.replace("5", "****"), {}, "stars"),
        (ESRI, {"take": "last"}, "at 6 places|missing values"),
        ('{"eta": [1, 2', {"key": "eta"}, "not whole JSON"),
        ('{"eta": NaN}', {"key": "eta"}, "holds nan"),
        ('{"eta": null}', {"key": "eta"}, "holds nan"),
        ('{"eta": true}', {"key": "eta"}, "not a number"),
        ('{"eta": 1}', {"key": "crest"}, "no key 'crest'; its keys are eta"),
        ("eta = 1.0\neta = *****\n", {"pattern": r"eta = ([\d.]+)", "take": "last"}, "stars or NaN"),
        ("eta =  1.0\neta =*****\n", {"pattern": r"eta =\s+(\d+\.\d+)", "take": "last"}, "stars or NaN"),
        ("eta = 1.0\neta = NaN\n", {"pattern": r"eta = (\S+)"}, "holds nan"),
        ("eta = ****\n", {"pattern": "eta ="}, "not a number"),
        ("eta = 1,5\n", {"pattern": "eta ="}, "one number or two"),
        ("done\n", {"pattern": "eta ="}, "finds nothing"),
    ],
)
def test_what_is_never_a_number(take, content, settings, message):
    with pytest.raises((UserError, RunFailed), match=message):
        take(content, **{"take": "max", **settings})


@pytest.fixture
def cube():
    values = np.random.default_rng(0).normal(size=(5, 3, 4))
    coordinates = {
        "time": ("time", np.arange(5.0), {"units": "minutes since 2011-03-11"}),
        "lat": [1.0, 2, 3],
    }
    return xr.DataArray(values, dims=("time", "lat", "lon"), coords=coordinates | {"lon": [10.0, 11, 12, 13]})


def test_netcdf_agrees_with_xarray(take, tmp_path, cube):
    cube[:, 0, 0] = np.nan
    stations = cube.isel(lat=1).rename(lon="station").drop_vars(["station", "lat"])
    names = ("station", np.array(["A", "Pier", "C", "D"], "S8"))
    content = {"eta": cube, "turned": cube.transpose("lon", "time", "lat"), "zeta": stations, "name": names}
    packed = {"turned": {"dtype": "i4", "scale_factor": 1e-8, "_FillValue": -(2**31) + 9}}
    xr.Dataset(content | {"peak": 2.5}).to_netcdf(tmp_path / "out", encoding=packed)
    for variable in ("eta", "turned"):
        assert take(variable=variable, take="min") == pytest.approx(float(cube.min()))
        np.testing.assert_allclose(
            take(variable=variable, take="map"), cube.max("time").fillna(0).values.ravel(), atol=1e-8
        )
        place = {"lat": 2, "lon": 12}
        assert take(variable=variable, where=place, take={"at": 90}) == pytest.approx(
            float(cube[1:3, 1, 2].mean())
        )
    assert take(variable="eta", take="map", over_time="last", dry=-1)[[0, 5]].tolist() == [-1, cube[-1, 1, 1]]
    assert take(variable="zeta", where={"name": "Pier"}, take="last") == stations[-1, 1]
    assert take(variable="zeta", where={"station": 4}, take="max") == stations[:, 3].max()
    assert take(variable="peak") == 2.5
    with pytest.raises(UserError, match="no variable 'zos'; it has"):
        take(variable="zos")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("unwritten", "not written to its end"),
        ("filled", "seems cut short"),
        ("nan", "holds nan"),
        ("cut", "cut short"),
    ],
)
def test_damaged_netcdf_is_never_a_number(take, tmp_path, cube, fault, message):
    with netCDF4.Dataset(tmp_path / "out", "w", format="NETCDF3_CLASSIC") as file:
        for name, length in cube.sizes.items():
            file.createDimension(name, length)
        eta = file.createVariable("eta", "f4", cube.dims, fill_value=-9999 if fault == "filled" else None)
        eta[:4] = cube.values[:4]
        if fault in ("nan", "cut"):
            eta[4] = np.nan if fault == "nan" else 0
    content = (tmp_path / "out").read_bytes()
    with pytest.raises(UserError, match=message):
        take(content[:-8] if fault == "cut" else content, variable="eta", take="max")


def test_a_wave_past_a_files_valid_range_still_counts(take, tmp_path):
    xr.Dataset({"eta": ("time", [1.0, 12.0], {"valid_max": 10.0})}).to_netcdf(tmp_path / "out")
    assert take(variable="eta", take="max") == 12


def test_geotiff(take, tmp_path):
    profile = {"driver": "GTiff", "width": 2, "height": 2, "count": 1, "dtype": "float32", "nodata": 9999}
    with rasterio.open(
        tmp_path / "out", "w", transform=rasterio.Affine(10, 0, 0, 0, -10, 20), **profile
    ) as file:
        file.write(np.array([[[1, 9999], [3, 2]]], "float32"))
    assert take(take="max") == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"file": "../old.csv"}, "within the run's copy"),
        ({"file": "/tmp/gauge.csv"}, "within the run's copy"),
        ({"file": "a", "column": 1, "key": "b"}, "column or key, not both"),
        ({"column": "eta"}, "give the file"),
        ({"file": "a", "column": 0}, "greater than or equal to 1"),
        ({"pattern": "(a"}, "not a regular expression"),
        ({"file": "a", "key": "b", "where": {"a": 1}}, "where has no effect with key"),
        ({"file": "a", "take": "maximum"}, "expected max, min, last"),
    ],
)
def test_settings_that_cannot_be_meant(settings, message):
    with pytest.raises(UserError, match=message):
        parse(FileReading, json.loads(json.dumps(settings)))
