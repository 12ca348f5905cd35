"""The commands fit, hazard and report."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from mice import Emulator
from tests.tsunami_mice.emulated import plane, shore, spread, study
from tsunami_mice.cli import main
from volna_io import write_case

X = spread(24, [[1, 3], [0, 1]])
ROWS = np.column_stack([X, X @ [1, 2], X[:, 0] * X[:, 1]]).tolist()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives the rows that it printed and its messages."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended.value.code == 0, ended.value.code
        return list(csv.DictReader(io.StringIO(out))), err

    return command


def refusal(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(arguments))
    return str(ended.value.code)


def write(name, header, rows):
    with Path(name).open("w", encoding="utf-8") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in [[header], *rows])


def test_fit_saves_an_emulator_and_prints_its_leave_one_out_scores(run):
    write("runs.csv", "a (km),b,sum (m),product", ROWS)
    rows, _ = run("fit", "runs.csv", "--outputs", "sum,Product", "-o", "e.nc", "--range", "A=1:3")
    assert [(row["output"], row["method"]) for row in rows] == [
        ("sum", "leave-one-out"),
        ("Product", "leave-one-out"),
    ]
    assert all(float(row["nrmspe"]) < 0.01 for row in rows)
    emulator = Emulator.load("e.nc")
    assert (emulator.input_names_, emulator.input_units_, emulator.output_units_) == (
        ["a", "b"],
        ["km", ""],
        ["m", ""],
    )
    assert emulator.bounds_.tolist() == [[1, 3], [X[:, 1].min(), X[:, 1].max()]]
    np.testing.assert_allclose(emulator.predict([[2, 0.5]]), [[3, 1]], atol=0.01)


def test_fit_takes_no_label_counter_or_timing_for_an_input(run, caplog):
    rows = [[float(i), f"slide {i}", b, total, 60 + i % 7, a] for i, (a, b, total, _) in enumerate(ROWS)]
    write("runs.csv", "Run,name,b,y,seconds,a", rows)
    run("fit", "runs.csv", "--outputs", "y", "-o", "e.nc")
    assert Emulator.load("e.nc").input_names_ == ["b", "a"]
    assert "not taken as inputs: Run, name, seconds" in caplog.text


def test_fit_leaves_out_a_spreadsheets_total(run, caplog):
    rows = [[f"slide {i}", *row[:3]] for i, row in enumerate(ROWS)]
    write("runs.csv", "name,a,b,y", [*rows, ["Total", *np.sum(ROWS, axis=0)[:3].tolist()]])
    _, messages = run("fit", "runs.csv", "--outputs", "y", "-o", "e.nc", "--kernel", "matern52")
    np.testing.assert_array_equal(Emulator.load("e.nc").X_, [row[:2] for row in ROWS])
    assert "Total" in messages + caplog.text


def test_fit_questions_an_input_that_looks_like_a_result(run, caplog):
    write(
        "runs.csv",
        "a,b,max_y,max_crest",
        [[a, b, total, 1.1 * total + product / 9] for a, b, total, product in ROWS],
    )
    run("fit", "runs.csv", "--outputs", "max_y", "-o", "e.nc", "--kernel", "matern52")
    assert "the input max_crest all but fixes max_y" in caplog.text
    assert "the input max_crest is named like an output" in caplog.text


def test_fit_leaves_out_failed_runs_only_when_told(run):
    write("runs.csv", "a,b,y,z", [*ROWS, [2, 0.5, "NaN", 1]])
    write("test.csv", "Y,b,a", [[3, 0.5, 2], [9, 0.5, 2.5]])
    arguments = ["fit", "runs.csv", "--outputs", "y", "--inputs", "a,b", "-o", "e.nc"]
    assert "runs.csv, line 26: y is missing" in refusal(*arguments)
    (row,), messages = run(*arguments, "--skip-missing", "--holdout", "test.csv")
    assert len(Emulator.load("e.nc").X_) == 24
    assert (row["method"], float(row["max_error"])) == ("holdout", pytest.approx(5.5, abs=0.01))
    assert "tested on only 2 runs" in messages


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        (ROWS, "--outputs w", "has no column 'w'"),
        (ROWS, "--outputs y,y", "'y' is named twice"),
        (ROWS, "--outputs y --inputs a,Y", "one column for both"),
        (ROWS, "--outputs a,b,y,z", "0 columns of inputs"),
        (ROWS, "--outputs y --range a=2:3", "beyond 2 to 3"),
        (ROWS, "--outputs y --range a=3:1", "LOW less than HIGH"),
        (ROWS, "--outputs y --range c=1:3", "no input 'c'"),
        (ROWS, "--outputs y --kernel cubic", "unknown kernel 'cubic'"),
        (ROWS, "--outputs y -o runs.csv", "is read by this command"),
        (ROWS[:2], "--outputs y", "at least 3 runs"),
        ([*ROWS, ["x", 1, 1, 1]], "--outputs y", "line 26, column 'a'"),
        (ROWS * 210, "--outputs y", "more than 5,000 rows"),
    ],
)
def test_fit_refuses(run, tmp_path, rows, arguments, message):
    write("runs.csv", "a,b,y,z", rows)
    assert message in refusal("fit", "runs.csv", "-o", "e.nc", *arguments.split())
    assert [path.name for path in tmp_path.iterdir()] == ["runs.csv"]


@pytest.mark.parametrize(
    "config", ["study: x\nhazard: {annual_rate: 1e-2, thresholds: 1}", "annual_rate: 0.01"]
)
def test_hazard_lays_its_options_over_the_config(run, tmp_path, config):
    plane().save("e.nc")
    (tmp_path / "c.yaml").write_text(config)
    options = ["--threshold", 3.5, "--input", "b=5e-1", "--input", "a={distribution: uniform, high: 5}"]
    (row,), messages = run("hazard", "e.nc", "--config", "c.yaml", *options, "--table", "thresholds")
    assert (float(row["probability"]), float(row["return_period"])) == pytest.approx((0.25, 400), rel=2e-3)
    assert "50% of the probability lies outside" in messages


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.nc", "there is no file none.nc"),
        ("c.yaml", "c.yaml"),
        ("e.nc --config c.yaml", "did you mean 'hazard'"),
        ("e.nc --input a", "is not like"),
        ("e.nc --annual-rate -1", "hazard.annual_rate: should be greater than 0"),
        ("e.nc --threshold nan", "finite"),
        ("e.nc --table return_periods", "need --annual-rate"),
        ("e.nc --map e.nc", "needs --out"),
        ("e.nc --map e.nc -o h", "needs --case"),
    ],
)
def test_hazard_refuses(run, tmp_path, arguments, message):
    plane().save("e.nc")
    (tmp_path / "c.yaml").write_text("study: x\nhazzard: {annual_rate: 1}")
    assert message in refusal("hazard", *arguments.split())


def test_hazard_maps_from_a_studys_files(run, tmp_path):
    findings = study(shore())
    (tmp_path / "emulators").mkdir()
    findings.emulator.save("emulator.nc")
    findings.field_emulators["flood"].save("emulators/flood.nc")
    write_case("case.nc", findings.case)
    (tmp_path / "c.yaml").write_text("{thresholds: {flood: 2}, samples: 500, draws: 40}")
    assert "flood is left out" in run("hazard", "emulator.nc", "--config", "c.yaml")[1]
    run(
        "hazard",
        "emulator.nc",
        "--config",
        "c.yaml",
        "--map",
        "emulators/flood.nc",
        "--case",
        "case.nc",
        "-o",
        "h",
    )
    assert json.loads((tmp_path / "h/hazard.json").read_text())["maps"] == {"flood": "hazard/flood.nc"}


def test_names_stay_text_from_the_table_to_the_hazard_and_the_report(run, tmp_path):
    write("runs.csv", "=1+1,b,@SUM(A1)x", [row[:3] for row in ROWS])
    rows, _ = run("fit", "runs.csv", "--outputs", "@SUM(A1)x", "-o", "e.nc")
    assert rows[0]["output"] == "'@SUM(A1)x"
    rows, _ = run("hazard", "e.nc", "--table", "sobol", "--samples", 500)
    assert [(row["output"], row["input"]) for row in rows] == [("'@SUM(A1)x", "'=1+1"), ("'@SUM(A1)x", "b")]
    run("report", "e.nc", "--title", "Loch <Ness>", "--samples", 500, "-o", "pages/r.html")
    assert "<h1>Loch &lt;Ness&gt;</h1>" in (tmp_path / "pages/r.html").read_text(encoding="utf-8")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["e.nc", "pages", "runs.csv"]
