"""The manual's pages, followed to the letter, and a small version of the shipped study."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from matplotlib.cbook import get_sample_data

from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice.cli.init import init
from tsunami_mice.readers import read_yaml
from volna_io import open_result

DOCS = Path(__file__).parents[3] / "docs"


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def follow(page, folder):
    """Runs a page's commands, and saves each block that it says to save."""
    script = []
    blocks = re.findall(
        r"(?:as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S
    )
    for name, language, code in blocks:
        if name:
            script.append(f"cat > {name} <<'SAVED'\n{code}SAVED\n")
        elif language == "sh":
            script.append(code)
    return shell("".join(script), folder)


def last_number(printed, header):
    return float(printed.split(header + "\n")[1].splitlines()[0].split(",")[-1])


def test_from_a_bathymetry_file_to_a_hazard_curve(tmp_path):
    with get_sample_data("topobathy.npz") as sample:
        netcdf(
            tmp_path / "bathymetry.nc",
            sample["longitude"] - 360,
            sample["latitude"],
            sample["topo"].astype("i2"),
        )
    printed = follow("coast.md", tmp_path)
    study = tmp_path / "strait/results/strait"
    scores = json.loads((study / "validation.json").read_text())
    assert scores["max_Gabriola_Island"]["nrmspe"] < 0.05
    assert (study / "report.html").exists() and (study / "hazard/max_elevation_map.nc").exists()
    curve = pd.read_csv(tmp_path / "strait/curve.csv")
    assert curve["probability"].is_monotonic_decreasing
    # The trial slide is thicker than 81% of the page's slides, and of middling speed.
    trial = last_number(printed, "thickness,speed,max_Gabriola_Island")
    assert 0.2 < np.interp(trial, curve["height"], curve["probability"]) < 0.5


def test_a_scenario_of_ones_own(tmp_path):
    printed = follow("scenarios.md", tmp_path)
    assert last_number(printed, "height,spread,crest") == pytest.approx(0.2, rel=0.02)
    runs = pd.read_csv(tmp_path / "channel/results/channel/design.csv")
    assert len(runs) == 8
    np.testing.assert_allclose(runs["crest"], runs["height"] / 2, rtol=0.03)
    assert (tmp_path / "channel/results/channel/report.html").exists()


def test_a_small_version_of_the_shipped_study_ends_with_a_validated_hazard_map(tmp_path):
    init(tmp_path)
    config = read_yaml(tmp_path / "config/coast.yaml") | {"budget": 16, "batch": 16, "holdout": 6}
    config["coast"]["mesh"] = {"size": 5000, "min_size": 2500, "gauge_size": 1200, "slide_size": 1500}
    config["outputs"] = [*config["design"]["outputs"], "max_elevation_map"]
    (tmp_path / "config/coast.yaml").write_text(yaml.safe_dump(config))
    shell("snakemake --configfile config/coast.yaml", tmp_path)
    study = tmp_path / "results/coast"
    assert json.loads((study / "validation.json").read_text())["max_elevation_map"]["nrmspe"] < 0.1
    hazard = xr.load_dataset(study / "hazard/max_elevation_map.nc")
    bed = open_result(next(study.glob("rounds/*/*/result.nc")))["bed"].values
    chance = hazard["probability"].sel(threshold=0.5).values
    assert chance[bed < 0].max() > 0.9
    assert (bed > 50).any() and not hazard["probability_high"].values[:, bed > 50].any()
