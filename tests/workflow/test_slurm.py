"""`snakemake --profile slurm` on a real Slurm, judged by Slurm's own records."""

from pathlib import Path

import pytest

from tests.workflow.cluster import running_cluster
from tests.workflow.folders import VALIDATION, Folder, unavailable, wait_until

pytestmark = pytest.mark.xdist_group("slurm")

CLUSTER = "gpu_partition: gpus\ngpu_type: paper\nminutes: 7\nmemory_mb: 1500\n"
MODULES = Path("/usr/share/modules/init/bash")


@pytest.fixture(scope="module")
def cluster():
    with running_cluster() as running:
        yield running


@pytest.fixture
def folder(cluster, fresh):
    fresh.environment = dict(cluster.environment)
    (fresh.path / "config/cluster.yaml").write_text(CLUSTER)
    return fresh


def test_runs_alone_are_queued_each_on_a_gpu_and_the_design_is_the_local_one(cluster, folder, tmp_path):
    if not MODULES.exists():
        unavailable("Environment Modules is not installed")
    (tmp_path / "solver").write_text("#%Module\nsetenv SITE_SOLVER loaded\n")
    folder.environment |= {"BASH_ENV": str(MODULES), "MODULEPATH": str(tmp_path)}
    config = {"batch": 2, "budget": 4, "holdout": 2, "custom_simulator": {"gpu": True}}
    folder.configure(**config, cluster={"modules": ["solver"]})
    folder.snakemake("--profile", "slurm")

    jobs = cluster.jobs(folder)
    assert len(jobs) == 5
    for job in jobs:
        assert job["Comment"].startswith("rule_simulate")
        assert (job["JobState"], job["Partition"], job["TimeLimit"]) == ("COMPLETED", "gpus", "00:07:00")
        assert job["TresPerJob"] == "gres:gpu:paper:1"
    [holdout] = [job for job in jobs if "holdout" in job["Comment"]]
    assert holdout["SubmitTime"] < min(job["SubmitTime"] for job in jobs if "design-0003" in job["Comment"])
    for call in folder.calls():
        assert call["environment"]["CUDA_VISIBLE_DEVICES"] in ("0", "1")
        assert call["environment"]["SITE_SOLVER"] == "loaded"

    local = Folder.create(tmp_path / "local", **config)
    local.snakemake(VALIDATION)
    assert folder.text("design.csv") == local.text("design.csv")


def test_a_cancelled_job_returns_with_more_time_and_a_cpu_code_takes_no_gpu(cluster, folder):
    run = "design-0001-0003/run-02"
    folder.configure(batch=3, budget=3, holdout=0)
    folder.set_faults({f"{run}#1": "wait"})
    driver = folder.start("snakemake", VALIDATION, "--profile", "slurm")
    try:
        [call] = wait_until(lambda: [call for call in folder.calls() if call["run"] == run], 300)
        cluster.call("scancel", call["environment"]["SLURM_JOB_ID"])
        said = driver.communicate(timeout=600)[0]
    finally:
        driver.kill()
    assert driver.returncode == 0, said
    assert len(folder.rows("design.csv")) == 3
    jobs = cluster.jobs(folder)
    assert sorted(job["JobState"] for job in jobs) == ["CANCELLED", *["COMPLETED"] * 3]
    assert (jobs[-1]["TimeLimit"], jobs[-1]["MinMemoryNode"]) == ("00:14:00", "3000M")
    assert all("TresPerJob" not in job and job["Partition"] == "cpus" for job in jobs)


def test_only_the_level_that_uses_a_gpu_asks_for_one(cluster, folder):
    levels = [
        {"name": "coarse", "cost": 1, "basin": {"resolution": 0.1}},
        {"name": "fine", "cost": 4, "custom_simulator": {"gpu": True}},
    ]
    folder.configure(levels=levels, batch=8, budget=8, holdout=0)
    folder.snakemake(VALIDATION, "--profile", "slurm")
    rows = folder.rows("design.csv")
    fine = sum(row["level"] == "fine" for row in rows)
    assert 0 < fine < len(rows) == len(folder.calls())
    assert sum("TresPerJob" in job for job in cluster.jobs(folder)) == fine
