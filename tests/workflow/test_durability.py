"""Interruptions and failures: the same command carries on, and no finished run is lost."""

import subprocess

import pytest

from tests.workflow.folders import VALIDATION, wait_until
from tests.workflow.kills import kill_repeatedly

THIRD = "design-0003-0003/run-01"


def attempts(folder, run):
    return [call for call in folder.calls() if call["run"] == run]


@pytest.mark.long
def test_a_killed_study_ends_with_the_same_design(fresh, finished):
    assert kill_repeatedly(fresh, 3, 1, VALIDATION, "--config", "budget=30") == 3
    assert fresh.rows("design.csv")[:6] == finished.rows("design.csv")
    assert fresh.text("holdout.csv") == finished.text("holdout.csv")
    assert len(fresh.rows("design.csv")) == 30


@pytest.mark.long
def test_a_second_workflow_is_kept_out_and_an_orphaned_run_is_awaited(fresh, finished):
    fresh.set_faults({THIRD: "wait"})
    first = fresh.start("snakemake", VALIDATION)
    try:
        wait_until(lambda: attempts(fresh, THIRD))
        assert "another workflow is running" in fresh.snakemake(succeeds=False)
        assert [fresh.status()["design"][key] for key in ("done", "failed", "pending")] == [2, 0, 4]
    finally:
        first.kill()
        first.wait()
    second = fresh.start("snakemake", VALIDATION)
    assert any(
        f"Waiting for an earlier job that is still at work on {THIRD}" in line for line in second.stdout
    )
    (fresh.path / "go-on").touch()
    assert second.wait(timeout=300) == 0
    assert len(attempts(fresh, THIRD)) == 1
    assert fresh.text("design.csv") == finished.text("design.csv")


@pytest.mark.long
def test_failed_runs_are_retried_then_left_out_and_shown(fresh):
    flaky, killed = "design-0002-0002/run-01", "holdout-0001-0002/run-01"
    fresh.configure(time_limit=100)
    fresh.set_faults({f"{flaky}#1": "fail", THIRD: "fail", killed: "kill"})
    said = fresh.snakemake()
    assert [call["time_limit"] for call in attempts(fresh, THIRD)] == [100, 200, 400]
    assert (len(attempts(fresh, flaky)), len(attempts(fresh, killed))) == (2, 3)
    assert (len(fresh.rows("design.csv")), len(fresh.rows("holdout.csv"))) == (5, 3)
    assert "2 of 10 runs failed" in said
    assert "the solver blew up" in fresh.text("report.html")
    failures = fresh.status()["failures"]
    assert [failure["run"] for failure in failures] == [THIRD, killed]
    assert (fresh.path / failures[0]["log"]).is_file()
    assert failures[0]["inputs"]["phi1"] not in [float(row["phi1"]) for row in fresh.rows("design.csv")]

    fresh.set_faults({})
    calls = len(fresh.calls())
    assert "2 runs" in fresh.call("tsunami-mice", "retry")
    fresh.snakemake(VALIDATION)
    assert (len(fresh.rows("design.csv")), len(fresh.rows("holdout.csv"))) == (6, 4)
    assert len(fresh.calls()) == calls + 2


@pytest.mark.long
def test_too_many_failures_stop_the_study(fresh):
    fresh.configure(max_failures=1, attempts=1, holdout=0)
    fresh.set_faults({"*": "fail"})
    for _ in range(2):
        said = fresh.snakemake(succeeds=False)
        assert "2 runs have failed, and max_failures is 1" in said and "the solver blew up" in said
        assert len(fresh.calls()) == 2


@pytest.fixture
def on_small_disk(fresh):
    disk = fresh.path / "results"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=32m", "none", disk], capture_output=True
    ).returncode:
        pytest.skip("filling a disk takes the right to mount a small one")
    yield fresh
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.long
def test_a_full_disk_fails_no_run(on_small_disk, finished):
    folder = on_small_disk
    folder.configure(attempts=1)
    folder.set_faults({f"{THIRD}#1": "fill"})
    assert "No space left on device" in folder.snakemake(VALIDATION, succeeds=False)
    (folder.study / "filler").unlink()
    folder.snakemake(VALIDATION)
    assert folder.text("design.csv") == finished.text("design.csv")
    assert folder.text("holdout.csv") == finished.text("holdout.csv")
