"""The manual's page on a GeoClaw folder, for the tests that follow it here and on Slurm."""

import json
import os
import shutil

import numpy as np
import pandas as pd
from scipy import stats

from tests.docs.manual import ROOT

PAGE = "docs/how-to/own-set-up.md"


def prepare(folder, claw):
    """Gives the environment. Clawpack's makefiles write among its sources, so each test has its own."""
    shutil.copytree(ROOT / "docs/examples", folder, dirs_exist_ok=True)
    shutil.copytree(os.environ["CLAW"], claw, ignore=shutil.ignore_patterns("*.o", "*.mod"))
    return {"CLAW": str(claw), "FFLAGS": "-O0", "CLAW_PYTHON": "python"}


def check_study(folder):
    study = folder / "results/shelf"
    runs = pd.concat([pd.read_csv(study / name) for name in ("design.csv", "holdout.csv")])
    assert len(runs) == 18 and json.loads((study / "validation.json").read_text())["crest"]["nrmspe"] < 0.02
    first = np.loadtxt(study / "rounds/design-0001-0002/run-01/work/gauge00001.txt")
    assert runs["crest"].iloc[0] == first[:, 5].max()
    # So low a wave is nearly linear in the slip, and hardly depends on the depth.
    per_metre = (runs["crest"] / runs["slip"]).median()
    curve = pd.read_csv(study / "hazard/curve.csv").query("output == 'crest'")
    chance = np.interp(4 * per_metre, curve["height"], curve["probability"])
    assert abs(chance - stats.lognorm(0.3, scale=3).sf(4)) < 0.05
    assert (study / "report.html").exists()
