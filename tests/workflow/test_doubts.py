"""What is in doubt reaches the end of a study, and the mesh's error is measured within one."""

import html
import json
import re
import shutil

import numpy as np
import pytest
import yaml

from tests.tsunami_mice.coast.shelf import SITES, bed, coast
from tests.tsunami_mice.commands import coast_config
from tests.tsunami_mice.readers.grid_files import gdal
from tests.workflow.folders import VALIDATION, Folder


def write_coast(folder, slide, **settings):
    x, y = np.linspace(0, 10_000, 51), np.linspace(0, 8000, 41)
    gdal(grid := folder.path / "bed.tif", x, y, bed(x) + 0 * y[:, None], crs=None)
    config = coast_config(coast(grid, slide, **settings), budget=5, batch=5, holdout=0, outputs=["max_Pier"])
    config |= {"study": "basin", "hazard": {"annual_rate": 0.002}}
    (folder.path / "config/config.yaml").write_text(yaml.safe_dump(config))


@pytest.mark.long
def test_a_wave_that_cannot_arrive_is_told_of_everywhere_and_a_changed_bed_is_noticed(fresh):
    write_coast(fresh, {"y": 4000, "x": [2000, 8100]}, end_time=20)
    assert "of the ranges, as at x=8100" in fresh.snakemake("--dry-run")
    closing = fresh.snakemake().partition("In doubt:")[2]
    hazard = json.loads(fresh.text("hazard.json"))
    top = html.unescape(fresh.text("report.html")).partition("<body")[2].partition("<img")[0]
    for said in (closing, " ".join(fresh.status()["caveats"]), json.dumps(hazard["warnings"]), top):
        assert re.search(r"In every run: the wave needs about \d+ s to reach the gauge 'Pier'", said)
        assert "has not finished" in said and "starts on land" in said
    kept = json.loads(fresh.text("rounds/design-0001-0005/run-01/warnings.json"))["warnings"]
    assert any("the wave needs" in message for message in kept["build"])
    assert re.search(r"The mesh</td>\s*<td[^>]*>not measured", fresh.text("report.html"))

    shutil.copy(SITES / "in-feet.aux.xml", fresh.path / "bed.tif.aux.xml")
    assert "bathymetry" in fresh.snakemake("--config", "budget=6", succeeds=False)


@pytest.mark.long
def test_a_slip_is_refused_before_the_studys_settings_are_fixed(fresh):
    write_coast(fresh, {}, end_time=1e9)
    assert "raise max_steps" in fresh.snakemake(succeeds=False)
    assert not (fresh.study / "study.json").exists()


@pytest.mark.long
def test_a_mesh_check_joins_a_finished_study_and_agrees_with_converge(copied, finished):
    before = copied.results()
    assert not (copied.study / "convergence.json").exists()
    copied.configure(mesh_check={"scenarios": 2, "tolerance": 0.001})
    said = copied.snakemake()
    assert before.items() <= copied.results().items() and copied.text("design.csv") == finished.text(
        "design.csv"
    )
    assert copied.status()["mesh_check"]["done"] == len(copied.results()) - len(before) == 5 + 2 * 3
    copied.call("tsunami-mice", "converge", "-o", "alone.json")
    within, alone = (
        json.loads(p.read_text()) for p in (copied.study / "convergence.json", copied.path / "alone.json")
    )
    assert within["scenarios"] == alone["scenarios"]
    assert within["outputs"]["max_elevation"]["error"] == pytest.approx(
        alone["outputs"]["max_elevation"]["error"]
    )
    for place in (said, copied.text("hazard.json"), copied.text("report.html")):
        assert re.search(r"On this mesh max_elevation is .* To be within 0\.1%", place)


@pytest.mark.long
def test_a_finer_mesh_that_cannot_be_made_does_not_stop_the_study(tmp_path):
    basin = {"resolution": 0.1, "max_cells": 300}
    folder = Folder.create(tmp_path / "study", basin=basin, batch=6, holdout=0, mesh_check={"scenarios": 1})
    folder.snakemake(VALIDATION)
    assert any(re.search("could not be measured.*max_cells", caveat) for caveat in folder.status()["caveats"])
