import csv
import ctypes
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from tsunami_mice import UserError
from tsunami_mice.cli import main
from tsunami_mice.meshing import load_gmsh
from tsunami_mice.scenarios.basin import Basin

REFERENCE = Path(__file__).parents[1] / "data/basin_reference.csv"
ROWS = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(REFERENCE.open())]
MIDDLE = {"phi1": 50, "phi2": 50, "h": 750, "mu": 0.05}


def simulated(capsys, *arguments):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["simulate", *map(str, arguments)])
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    return {name: np.array([float(row[name]) for row in rows]) for name in ("max_elevation", "run_up")}


def test_the_default_mesh_meets_the_reference(capsys):
    reference = np.array([row["max_elevation"] for row in ROWS])
    outputs = simulated(capsys, REFERENCE)
    error = np.abs(outputs["max_elevation"] - reference)
    assert (error <= 0.03 * reference + 0.005).all()
    assert np.median(error / reference) <= 0.01
    # A slow slide's wave is hundreds of metres long, and level over the 3 m from gauge to shore.
    slow = np.array([row["mu"] < 0.04 for row in ROWS])
    np.testing.assert_allclose(outputs["run_up"][slow], reference[slow], rtol=0.02)
    assert (outputs["run_up"][~slow] / reference[~slow]).max() > 1.2


def test_a_finer_mesh_is_within_one_percent(capsys, tmp_path):
    (tmp_path / "fine.yaml").write_text("basin: {resolution: 2.5, strip_width: 100}")
    outputs = simulated(capsys, REFERENCE, "--config", tmp_path / "fine.yaml")
    np.testing.assert_allclose(outputs["max_elevation"], [row["max_elevation"] for row in ROWS], rtol=0.01)


@pytest.mark.parametrize("row", ROWS[::5])
def test_the_case_is_the_basin(row, tmp_path):
    case = Basin(rows=2, strip_width=6).build(row, tmp_path)
    x = case.mesh.nodes[:, 0]
    assert case.end_time == pytest.approx(row["end_time"], abs=1e-3)
    assert np.abs(x).min() < 1e-6 and np.abs(x - 2800).min() < 1e-6
    assert len(np.unique(case.mesh.nodes[:, 1].round(6))) == 3
    assert case.bed.max() == pytest.approx(25)
    # The crest, where ξ = τ, accelerates down the slope at g tan φ1 / 2.
    crest = 9.81 * math.tan(math.radians(row["phi1"])) * 10**2 / 4
    assert x[case.bed_motion.uplift(10).argmax()] == pytest.approx(crest, abs=5)


def test_a_sliver_of_floor_makes_no_sliver_of_a_cell(tmp_path):
    almost_a_v = 1400 * math.tan(math.radians(35)) - 1e-4
    case = Basin().build({"phi1": 35, "phi2": 35, "h": almost_a_v, "mu": 0.05}, tmp_path)
    assert np.diff(np.unique(case.mesh.nodes[:, 0].round(8))).min() > 0.7


def test_a_fixed_parameter_is_no_input(tmp_path):
    basin = Basin(h=600, mu=0.02)
    assert list(basin.inputs()) == ["phi1", "phi2"]
    assert basin.build({"phi1": 50, "phi2": 50}, tmp_path).bed.min() == pytest.approx(-600)


def test_a_huge_mesh_is_refused(tmp_path):
    with pytest.raises(UserError, match="lower resolution or rows"):
        Basin(resolution=1e7).build(MIDDLE, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("phi1=50 phi2=50 h=750", "no value for mu"),
        ("phi1=50 phi2=50 h=750 mu=0,05", "mu: '0,05' is not a number"),
        ("phi1=50 phi2=50 h=750 mu=nan", "mu: 'nan' is not a number"),
        ("phi1=50 phi1=60", "phi1 is given twice"),
        ("phi3=50", "'phi3=50' is not NAME=VALUE"),
        ("phi1=95 phi2=50 h=750 mu=0.05", "phi1: 95 is not a slope"),
        ("phi1=50 phi2=50 h=-750 mu=0.05", "h: -750 is not above 0"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_simulate_names_what_is_wrong(arguments, message, capsys):
    with pytest.raises(SystemExit) as exit_:
        main(["simulate", *arguments.split()])
    said = capsys.readouterr()
    assert exit_.value.code and not said.out
    assert message in f"{exit_.value.code}{said.err}"


def test_a_missing_system_library_is_named_with_its_package(monkeypatch, tmp_path):
    load = ctypes.CDLL
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gmsh", raising=False)
    monkeypatch.setattr(ctypes, "CDLL", lambda name: load(name.replace("libGLU", "libAbsent")))
    with pytest.raises(UserError, match=r"lacks: libGLU.so.1\. (.|\n)*apt-get install libglu1-mesa\n"):
        load_gmsh()
