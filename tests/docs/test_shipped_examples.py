"""Small versions of the long examples that the manual points to."""

import json
import re
import subprocess
import sys

import pytest
import xarray as xr
import yaml

from tests.docs.manual import ROOT, shell
from tsunami_mice.cli.init import init
from tsunami_mice.readers import read_yaml
from volna_io import open_result


@pytest.mark.long
def test_the_reproduction_prints_tables_and_draws_figures(tmp_path):
    command = ["-m", "benchmarks.emulation.paper", "clustered", "updates", "--replicates", "1"]
    done = subprocess.run(
        [sys.executable, *command, "--output", tmp_path], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert re.search(r"\| MI \| .*\(0.67, 0.15\)", done.stdout)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"clustered", "selection", "updates"}


@pytest.mark.long
def test_a_small_version_of_the_shipped_study_ends_with_a_validated_hazard_map(tmp_path):
    init(tmp_path)
    config = read_yaml(tmp_path / "config/coast.yaml") | {"budget": 16, "batch": 16, "holdout": 6}
    config["coast"]["mesh"] = {"size": 5000, "min_size": 2500, "gauge_size": 1200, "slide_size": 1500}
    config["mesh_check"] = {"scenarios": 1, "meshes": 3}
    config["outputs"] = [*config["design"]["outputs"], "max_elevation_map"]
    (tmp_path / "config/coast.yaml").write_text(yaml.safe_dump(config))
    shell("snakemake --configfile config/coast.yaml", tmp_path)
    study = tmp_path / "results/coast"
    assert json.loads((study / "validation.json").read_text())["max_elevation_map"]["nrmspe"] < 0.1
    cells = [mesh["cells"] for mesh in json.loads((study / "convergence.json").read_text())["meshes"]]
    assert cells == pytest.approx([cells[0], 2 * cells[0], 4 * cells[0]], rel=0.1)
    hazard = xr.load_dataset(study / "hazard/max_elevation_map.nc")
    bed = open_result(next(study.glob("rounds/design-*/*/result.nc")))["bed"].values
    chance = hazard["probability"].sel(threshold=0.5).values
    assert chance[bed < 0].max() > 0.9
    assert (bed > 50).any() and not hazard["probability_high"].values[:, bed > 50].any()


@pytest.mark.long
def test_a_small_version_of_the_earthquake_ends_with_a_hazard_map_and_its_observations(tmp_path):
    init(tmp_path)
    config = read_yaml(tmp_path / "config/tohoku.yaml") | {
        "budget": 12,
        "batch": 12,
        "holdout": 5,
        "builtin": {},
    }
    config["coast"]["mesh"] = {"size": 60_000, "source_size": 30_000, "elsewhere": 2}
    config["coast"]["earthquake"]["random_slip"]["modes"] = 1
    config["outputs"] = [*config["design"]["outputs"], "max_elevation_map"]
    config["hazard"] |= {"samples": 4096, "map_samples": 512, "draws": 40}
    (tmp_path / "config/tohoku.yaml").write_text(yaml.safe_dump(config))
    shell("snakemake --configfile config/tohoku.yaml", tmp_path)
    study = tmp_path / "results/tohoku"
    assert json.loads((study / "validation.json").read_text())["max_21418"]["nrmspe"] < 0.15
    hazard = json.loads((study / "hazard.json").read_text())
    assert hazard["inputs"]["mode_1"]["distribution"].startswith("normal") and len(hazard["observed"]) == 4
    assert xr.load_dataset(study / "hazard/max_elevation_map.nc")["probability"].max() > 0.9
    assert "Against the real sea" in (study / "report.html").read_text()
