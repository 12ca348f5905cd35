"""A small real study through Snakemake, and what may change under it."""

import json
import shutil

import numpy as np
import pytest
import yaml

import mice
from tests.released import RELEASED, copy_study
from tests.workflow.folders import VALIDATION, Folder

INPUTS = ["phi1", "phi2", "h", "mu"]
WARY = """
from tsunami_mice.simulators.base import Doubt
from tsunami_mice.simulators.builtin import Builtin
class Wary(Builtin):
    def doubt(self, case):
        return Doubt(2, "the cells are too long")
"""


def columns(rows, names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def test_validation_scores_the_saved_emulator_on_the_holdout(finished):
    design, holdout = finished.rows("design.csv"), finished.rows("holdout.csv")
    assert (len(design), len(holdout)) == (6, 4)
    emulator = mice.Emulator.load(finished.study / "emulator.nc")
    np.testing.assert_array_equal(emulator.X_, columns(design, INPUTS))
    truth = columns(holdout, ["max_elevation"])[:, 0]
    error = emulator.predict(columns(holdout, INPUTS))[:, 0] - truth
    scores = json.loads(finished.text("validation.json"))["max_elevation"]
    assert scores["nrmspe"] == pytest.approx(np.sqrt(np.mean(error**2)) / np.ptp(truth))
    assert scores["max_error"] == pytest.approx(np.abs(error).max())


def test_a_row_of_the_design_is_what_simulate_gives(copied):
    row = copied.rows("design.csv")[3]
    said = copied.call("tsunami-mice", "simulate", *(f"{name}={row[name]}" for name in INPUTS))
    assert said.splitlines() == [",".join(row), ",".join(row.values())]


def test_the_terminal_shows_progress_and_ends_with_the_figures(finished):
    said = (finished.path / "terminal.txt").read_text()
    nrmspe = json.loads(finished.text("validation.json"))["max_elevation"]["nrmspe"]
    assert "design 0/6 runs, hold-out 0/4" in said
    assert f"{nrmspe:.4f}" in said and "report.html" in said
    assert "localrule" not in said and "Job stats" not in said


def test_moving_and_touching_leave_nothing_to_do(copied):
    for path in [*copied.path.glob("config/*"), *copied.study.glob("rounds/*/scenarios.csv")]:
        path.touch()
    copied.configure(cluster={"minutes": 99}, threads=2, attempts=5)
    assert "Nothing to be done" in copied.snakemake()


def test_raising_the_budget_adds_to_the_design_that_a_larger_budget_gives(copied, tmp_path):
    before = copied.results()
    copied.snakemake(VALIDATION, "--config", "budget=8", "holdout=5")
    assert before.items() <= copied.results().items()
    assert len(copied.calls()) == 13
    # With no hold-out set at all, so that it cannot have informed the design either.
    direct = Folder.create(tmp_path / "direct", budget=8, holdout=0)
    direct.snakemake(VALIDATION)
    assert direct.text("design.csv") == copied.text("design.csv")
    assert json.loads(direct.text("validation.json"))["max_elevation"]["method"] == "leave-one-out"


def test_lowering_the_budget_deletes_nothing(copied, finished):
    before = copied.results()
    copied.snakemake(VALIDATION, "--config", "budget=4", "holdout=3")
    assert copied.rows("design.csv") == finished.rows("design.csv")[:4]
    assert copied.rows("holdout.csv") == finished.rows("holdout.csv")[:3]
    assert copied.results() == before


def test_a_new_kernel_and_outputs_reuse_the_results_even_without_snakemakes_records(copied, finished):
    shutil.rmtree(copied.path / ".snakemake")
    copied.configure(emulator={"kernel": "product_matern52"}, outputs=["run_up"])
    copied.snakemake()
    emulator = mice.Emulator.load(copied.study / "emulator.nc")
    assert (emulator.kernel, list(emulator.output_names_)) == ("product_matern52", ["run_up"])
    assert [row["run_up"] for row in copied.rows("design.csv")] == [
        r["run_up"] for r in finished.rows("design.csv")
    ]
    assert len(copied.calls()) == 10


def test_a_step_that_runs_again_does_not_hide_the_rest_of_the_study(copied):
    # As after a kill between a step's last write and Snakemake's record of it.
    again = "results/basin/rounds/design-0002-0002/scenarios.csv"
    copied.snakemake(VALIDATION, "--forcerun", again, "--config", "budget=7")
    assert len(copied.rows("design.csv")) == 7


@pytest.mark.long
def test_new_outputs_queue_no_run_and_are_settled_in_one_launch(copied):
    copied.configure(outputs=["run_up"])
    assert "rule simulate" not in copied.snakemake("--dry-run")
    copied.snakemake(VALIDATION)
    assert copied.text("rounds/design-0006-0006/outputs.csv").startswith("phi1,phi2,h,mu,run_up\n")
    assert "Nothing to be done" in copied.snakemake(VALIDATION)


def test_forcing_every_job_repeats_no_run(copied, finished):
    before = copied.results()
    copied.snakemake(VALIDATION, "--forceall")
    assert copied.results() == before and len(copied.calls()) == 10
    assert copied.text("design.csv") == finished.text("design.csv")


def test_other_physics_is_refused_and_nothing_is_touched(copied):
    before, record = copied.results(), copied.text("study.json")
    copied.configure(basin={"resolution": 0.2, "mu": [0.01, 0.2]})
    said = copied.snakemake(succeeds=False)
    assert "basin.mu was [0.01, 0.1] and is now [0.01, 0.2]" in said and "study=NAME" in said
    assert (copied.results(), copied.text("study.json")) == (before, record)


def test_a_slip_in_the_config_stops_everything(fresh):
    assert "budgte: unknown key; did you mean 'budget'?" in fresh.snakemake(
        "--config", "budgte=9", succeeds=False
    )
    assert not fresh.study.exists()


def test_a_missing_program_is_reported_first_but_allows_a_dry_run(fresh):
    fresh.configure(simulator="command", command={"arguments": ["no-such-solver", "{case}", "{result}"]})
    assert "simulate" in fresh.snakemake("--dry-run")
    assert "no-such-solver" in fresh.snakemake(succeeds=False)
    assert not fresh.study.exists()


def test_run_takes_a_config_that_windows_saved(fresh):
    (fresh.path / "mine.yaml").write_text("study: mine # °\nbudget: 4\nbasin: {mu: [1e-2, 5e-2]}\n", "utf-16")
    assert "results/mine/rounds/design-0004-0004" in fresh.call(
        "tsunami-mice", "run", "-n", "--configfile", "mine.yaml"
    )


@pytest.mark.long
def test_a_design_in_batches_starts_from_the_users_runs(fresh, finished):
    shutil.copy(finished.study / "holdout.csv", fresh.path / "mine.csv")
    fresh.configure(prior_runs="mine.csv", budget=11, batch=4, holdout=0, keep_cases=False)
    fresh.snakemake()
    design = fresh.rows("design.csv")
    assert design[:4] == finished.rows("holdout.csv")
    assert len({row["phi1"] for row in design}) == 11 and len(fresh.calls()) == 7
    assert sorted(path.name for path in fresh.study.glob("rounds/*")) == [
        "design-0005-0008",
        "design-0009-0011",
    ]
    assert not list(fresh.study.glob("rounds/*/*/case.nc"))


@pytest.mark.long
def test_a_design_stops_once_its_error_has_held_and_resumes_for_a_lower_target(fresh):
    line = {"resolution": 0.2, "phi1": 50, "phi2": 50, "h": 750}
    fresh.configure(basin=line, budget=9, holdout=0, stop={"error": 0.9, "rounds": 2})
    fresh.snakemake(VALIDATION)
    # One input needs four runs for an error, which must then hold for a second round.
    assert len(fresh.rows("design.csv")) == len(fresh.calls()) == 5
    assert fresh.status()["design"]["pending"] == 0
    fresh.configure(basin=line, budget=9, holdout=0, stop={"error": 1e-12})
    fresh.snakemake()
    assert len(fresh.rows("design.csv")) == len(fresh.calls()) == 9


@pytest.mark.long
def test_a_budget_in_seconds_ends_the_design_with_the_round_that_spends_it(copied):
    spent = copied.status()["design"]["simulator_seconds"]
    copied.configure(budget=None, budget_seconds=spent + 1e-6)
    copied.snakemake()
    assert len(copied.rows("design.csv")) == 7


@pytest.mark.long
def test_one_product_asked_for_by_name_follows_a_change_of_the_stopping_rule(fresh):
    settings = {"basin": {"resolution": 0.1, "phi1": 50, "phi2": 50, "h": 750}, "budget": 6, "holdout": 0}
    for error, runs, product in (1e-12, 6, VALIDATION), (0.9, 4, VALIDATION), (1e-12, 6, "fit"):
        # As when a study is moved without Snakemake's own records.
        shutil.rmtree(fresh.path / ".snakemake", ignore_errors=True)
        fresh.configure(**settings, stop={"error": error, "rounds": 1})
        fresh.snakemake(product)
        assert len(fresh.rows("design.csv")) == runs
    assert "Nothing to be done" in fresh.snakemake("fit")


def test_a_case_that_the_simulator_cannot_represent_is_refused_before_any_run(fresh):
    command = {"arguments": ["touch", "ran", "{scratch}"], "represents": {"gravity": 9.8}}
    fresh.configure(simulator="command", command=command)
    assert "command cannot represent this case: its gravity is fixed at 9.8 " in fresh.snakemake(
        succeeds=False
    )
    assert not list(fresh.study.glob("rounds/*/logs/simulate-*")) and not (fresh.path / "ran").exists()


@pytest.mark.long
def test_a_stored_coast_study_carries_on_in_a_released_folder(tmp_path):
    folder = Folder(shutil.copytree(RELEASED / "folder-1", tmp_path / "mine"))
    (folder.path / "config/config.yaml").write_text(json.dumps(copy_study("coast-1", folder.path)))
    assert 'coast.initial_water stays "everywhere"' in folder.snakemake("--config", "budget=5")
    study = folder.path / "results/released"
    assert (study / "design.csv").read_text().startswith((RELEASED / "coast-1/design.csv").read_text())
    assert len((study / "design.csv").read_text().splitlines()) == 6
    assert len(list(study.glob("shared/*"))) == 1 and (study / "report.html").exists()


@pytest.mark.long
def test_what_cannot_be_as_asked_is_said_conda_and_more_threads_than_cores(fresh):
    fresh.configure(threads=3)
    said = fresh.snakemake(
        "results/basin/rounds/design-0001-0001/outputs.csv", "--sdm", "conda", "--cores", "2"
    )
    assert "not in a conda environment of their own" in said and not list(
        fresh.path.glob(".snakemake/conda/*")
    )
    assert "threads is 3, but --cores allows only 2" in said and fresh.calls()[0]["threads"] == 2


@pytest.mark.long
def test_a_study_that_single_precision_would_spoil_says_so_and_does_not_start_unasked(fresh):
    config = yaml.safe_load((fresh.path / "config/paper.yaml").read_text())
    config["basin"] |= {"rows": 2, "strip_width": 20 / 23}  # the paper's cells, in a narrower strip
    config |= {"study": "basin", "budget": 3, "holdout": 0, "volna": {"solver": "absent"}}
    fresh.configure(**config)
    assert "single precision" in fresh.snakemake("--dry-run")
    said = fresh.snakemake(succeeds=False)
    assert "out by 10% or more" in said and "set volna.accept_rounding to true" in said
    assert not fresh.study.exists()
    assert "'absent' is not on PATH" in fresh.snakemake(
        "--config", "volna={accept_rounding: true}", succeeds=False
    )


@pytest.mark.long
def test_what_a_simulator_doubts_beforehand_heads_the_report(fresh):
    (fresh.path / "wary.py").write_text(WARY)
    fresh.configure(simulator="wary:Wary", budget=3, batch=3, holdout=0)
    said = fresh.snakemake()
    for shown in (said, fresh.text("hazard.json"), fresh.text("report.html")):
        assert "the cells are too long" in shown
