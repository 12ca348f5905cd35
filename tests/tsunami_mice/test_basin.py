import csv
import ctypes
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.verification import basin_run_up
from tsunami_mice import UserError
from tsunami_mice.cli import main
from tsunami_mice.meshing import load_gmsh
from tsunami_mice.scenarios.basin import Basin

REFERENCE = Path(__file__).parents[1] / "data/basin_reference.csv"
RUN_UP = REFERENCE.with_name("basin_run_up.csv")
ROWS, RUN_UP_ROWS = (
    [
        {key: float(value) for key, value in row.items()}
        for row in csv.DictReader(path.read_text().splitlines())
    ]
    for path in (REFERENCE, RUN_UP)
)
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
    assert np.median(error / reference) <= 0.002
    # A slow slide's wave is hundreds of metres long, and level over the 3 m from gauge to shore.
    slow = np.array([row["mu"] < 0.04 for row in ROWS])
    np.testing.assert_allclose(outputs["run_up"][slow], reference[slow], rtol=0.02)


@pytest.mark.long
def test_a_finer_mesh_is_within_one_percent(capsys, tmp_path):
    (tmp_path / "fine.yaml").write_text("basin: {resolution: 2.5, strip_width: 100}")
    outputs = simulated(capsys, REFERENCE, "--config", tmp_path / "fine.yaml")
    np.testing.assert_allclose(outputs["max_elevation"], [row["max_elevation"] for row in ROWS], rtol=0.01)


def inputs_of(row):
    return tuple(row[name] for name in MIDDLE)


def test_the_run_up_reference_has_converged_and_meets_the_other_at_the_gauge():
    at_gauge = {inputs_of(row): row["max_elevation"] for row in ROWS}
    for row in RUN_UP_ROWS:
        assert row["run_up_coarse"] == pytest.approx(row["run_up"], rel=0.005)
        assert row["max_elevation"] == pytest.approx(at_gauge[inputs_of(row)], rel=0.005)


def test_the_run_up_reference_is_what_its_solver_gives():
    stored = RUN_UP_ROWS[-2]
    (scenario,) = (row for row in ROWS if inputs_of(row) == inputs_of(stored))
    assert basin_run_up.heights(scenario, columns=1000)[0] == pytest.approx(stored["run_up"], rel=0.01)


# Where the solver misses 2%, its error is recorded, and may move by no more than 1% of the run-up.
# At the first a backwash breaks, and refining does not bring the two codes together.
# The second needs a finer mesh.
BREAKING, STEEPEST = (70, 35, 1000, 0.1), (70, 70, 500, 0.1)


@pytest.mark.parametrize(
    ("settings", "misses"),
    [
        ("{}", {BREAKING: -0.058, STEEPEST: 0.053}),
        ("{resolution: 2.5, strip_width: 100}", {BREAKING: -0.068}),
    ],
)
@pytest.mark.long
def test_run_up_meets_its_reference(settings, misses, capsys, tmp_path):
    (tmp_path / "basin.yaml").write_text(f"basin: {settings}")
    run_ups = simulated(capsys, RUN_UP, "--config", tmp_path / "basin.yaml")["run_up"]
    for row, run_up in zip(RUN_UP_ROWS, run_ups, strict=True):
        error, scenario = run_up / row["run_up"] - 1, inputs_of(row)
        if scenario in misses:
            assert error == pytest.approx(misses[scenario], abs=0.01), scenario
        else:
            assert abs(error) < 0.02, scenario


def test_run_up_is_of_the_far_beach_alone(capsys, tmp_path):
    (tmp_path / "brief.yaml").write_text("basin: {crossings: 0.3}")
    outputs = simulated(capsys, "phi1=35", "phi2=35", "h=1000", "mu=0.1", "--config", tmp_path / "brief.yaml")
    assert outputs["run_up"] == pytest.approx(0, abs=1e-3)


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
