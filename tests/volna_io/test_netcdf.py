import json
from dataclasses import asdict, replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from netCDF4 import Dataset

from tests.simulators.cases import rectangle
from volna_io import (
    BedSnapshots,
    Boundary,
    Case,
    FormatError,
    GaussianSlide,
    Result,
    open_result,
    read_case,
    read_result,
    write_case,
    write_result,
)

CASE = Case(rectangle(4, 2, 2, 1), -np.arange(6.0), 2.0, gauges={"b": (1.0, 1.0), "Å": (3.0, 0.5)})
RESULT = Result(
    np.arange(3.0), np.array([[0, 1], [2, np.nan], [4, 5]]), np.arange(4.0), "code", "1.2", 7, 0.5
)
names = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=8)


@st.composite
def cases(draw):
    random = np.random.default_rng(draw(st.integers(0, 99)))
    mesh = rectangle(4, 2, draw(st.integers(1, 30)), draw(st.integers(1, 30)), shuffled=True)
    nodes, cells, times = len(mesh.nodes), len(mesh.triangles), np.cumsum(random.random(3))

    def either(*choices):
        return choices[draw(st.integers(0, len(choices) - 1))]

    slide = GaussianSlide(*random.random((2, nodes)), times, random.random(3))
    kinds = Boundary(), Boundary("open"), Boundary("wave", times, random.random(3))
    return Case(
        mesh=mesh,
        bed=random.normal(size=nodes),
        end_time=random.random() + 1,
        bed_motion=either(None, slide, BedSnapshots(times, random.random((3, nodes)))),
        initial_surface=either(0.3, random.random(cells)),
        initial_velocity=either(None, random.random((cells, 2))),
        boundaries={tag: either(*kinds) for tag in draw(st.sets(st.sampled_from(["west", "east", "north"])))},
        manning=either(0.0, random.random(cells)),
        gauges={name: tuple(2 * random.random(2)) for name in draw(st.lists(names, max_size=3))},
        gauge_interval=either(None, 0.1),
        gravity=either(9.81, 3.7),
        crs=either("", "EPSG:32633"),
        inputs=draw(st.dictionaries(names, st.floats(-1e300, 1e300), max_size=3)),
    )


@settings(max_examples=40)
@given(cases())
def test_case_round_trip_is_exact(tmp_path_factory, case):
    path = tmp_path_factory.mktemp("a é") / "case.nc"
    write_case(path, case)
    back = read_case(path)
    np.testing.assert_equal(asdict(back), asdict(case))
    assert list(back.gauges) == list(case.gauges)


def test_result_round_trip_and_its_dataset(tmp_path):
    path, result = tmp_path / "result.nc", replace(RESULT, arrival_time=np.array([1, np.nan, 2, 3]))
    write_result(path, replace(CASE, inputs={"h": 0.1}), result)
    np.testing.assert_equal(asdict(read_result(path, CASE)), asdict(result))
    ours = open_result(path)
    np.testing.assert_equal(ours["gauge_elevation"].sel(gauge="Å").values, [1, np.nan, 5])
    np.testing.assert_allclose(ours["bed"], CASE.bed[CASE.mesh.triangles].mean(axis=1))
    assert (ours.attrs["cells"], ours.attrs["steps"], json.loads(ours.attrs["inputs"])) == (4, 7, {"h": 0.1})
    with xr.open_dataset(path, decode_timedelta=False) as plain:
        assert list(plain["gauge_name"].values) == ["b", "Å"]
        xr.testing.assert_equal(plain["arrival_time"], ours["arrival_time"])
        for variable in plain["mesh"].attrs["node_coordinates"].split():
            assert plain[variable].dims == ("node",)


def write_foreign(path, format="NETCDF4", written=3):
    """As a Fortran code might: single precision, transposed, its own fill value and its own gauge order."""
    with Dataset(path, "w", format=format) as file:
        file.setncatts({"format_version": np.int32(1), "solver": "theirs"})
        for dimension, length in {"time": 3, "gauge": 2, "cell": 4, "letters": 4}.items():
            file.createDimension(dimension, length)
        padded = np.array(["Å  ".encode(), b"b   "]).view("S1").reshape(2, 4)
        file.createVariable("gauge_name", "S1", ["gauge", "letters"])[:] = padded
        file.createVariable("time", "f4", ["time"])[:written] = np.arange(written)
        series = file.createVariable("gauge_elevation", "f4", ["gauge", "time"], fill_value=-9999)
        series[:] = [[1, -9999, 5], [0, 2, 4]]
        file.createVariable("max_elevation", "f4", ["cell"])[:] = np.arange(4)
    return path


@pytest.mark.parametrize(
    "format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
)
def test_foreign_result_is_read_and_refused_when_one_byte_short(tmp_path, format):
    path = write_foreign(tmp_path / "result.nc", format)
    np.testing.assert_equal(read_result(path, CASE).gauge_elevation, RESULT.gauge_elevation)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(FormatError, match=r"cut short|whole netCDF"):
        read_result(path, CASE)


def test_values_never_written_are_refused(tmp_path):
    with pytest.raises(FormatError, match="'time' was not written to its end"):
        read_result(write_foreign(tmp_path / "result.nc", written=2))


def test_result_in_other_units_is_refused(tmp_path):
    with Dataset(write_foreign(tmp_path / "result.nc"), "a") as file:
        file["time"].units = "seconds since 2000-01-01"
        file["max_elevation"].units = "cm"
    with pytest.raises(FormatError, match="'max_elevation' is in cm"):
        read_result(tmp_path / "result.nc")


def test_result_of_another_case_is_refused(tmp_path):
    with pytest.raises(FormatError, match="has the gauges"):
        read_result(write_foreign(tmp_path / "result.nc"), replace(CASE, gauges={"b": (1, 1), "c": (1, 1)}))
    with pytest.raises(FormatError, match="max_elevation has shape"):
        write_result(tmp_path / "new.nc", CASE, replace(RESULT, max_elevation=np.zeros(6)))
    assert [path.name for path in tmp_path.iterdir()] == ["result.nc"]


def test_wrong_kind_and_newer_version_are_refused(tmp_path):
    path = tmp_path / "case.nc"
    write_case(path, CASE)
    with pytest.raises(FormatError, match="holds a case, not a result"):
        open_result(path)
    with Dataset(path, "a") as file:
        file.format_version = 3
    with pytest.raises(FormatError, match=r"format version 3.*upgrade"):
        read_case(path)
