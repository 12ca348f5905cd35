"""A study on two meshes, through Snakemake."""

import json

import numpy as np
import pytest

import mice
from tests.workflow.folders import VALIDATION, Folder

INPUTS = ["phi1", "phi2", "h", "mu"]
COARSE = {"name": "coarse", "basin": {"resolution": 0.1, "strip_width": 400}}


@pytest.mark.long
def test_levels_share_a_budget_and_finished_runs_stay(tmp_path):
    levels = [COARSE | {"cost": 1}, {"name": "fine", "cost": 2}]
    folder = Folder.create(tmp_path / "study", budget=10, batch=5, levels=levels)
    folder.set_faults({"design-0006-0010/run-01": "fail"})
    said = folder.snakemake()
    rows = folder.rows("design.csv")
    coarse, fine = ([row for row in rows if row["level"] == name] for name in ("coarse", "fine"))
    assert 9 <= len(coarse) / 2 + len(fine) < 10  # the failed run was paid for too
    assert f"{len(coarse)} at coarse, {len(fine)} at fine" in said

    emulator = mice.Emulator.load(folder.study / "emulator.nc")
    np.testing.assert_array_equal(emulator.X_, [[float(row[name]) for name in INPUTS] for row in fine])
    holdout = np.array(
        [[float(row[k]) for k in [*INPUTS, "max_elevation"]] for row in folder.rows("holdout.csv")]
    )
    error = np.abs(emulator.predict(holdout[:, :4])[:, 0] - holdout[:, 4]).max()
    assert np.isclose(json.loads(folder.text("validation.json"))["max_elevation"]["max_error"], error)

    before = folder.results()
    folder.snakemake(VALIDATION, "--config", "budget=14")
    assert before.items() < folder.results().items()
    assert folder.rows("design.csv")[: len(rows)] == rows
    assert not any(call["result_existed"] for call in folder.calls())
