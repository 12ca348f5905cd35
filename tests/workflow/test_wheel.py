"""The packaged workflow, away from the checkout."""

import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


@pytest.mark.long
def test_a_wheel_alone_runs_a_study(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    venv.create(tmp_path / "env", symlinks=True)
    packages = tmp_path / f"env/lib/python3.{sys.version_info.minor}/site-packages"
    zipfile.ZipFile(wheel).extractall(packages)
    # Borrows the dependencies. The link to the checkout is a .pth file among them, and is not followed.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    command = [tmp_path / "env/bin/python", "-m", "tsunami_mice"]
    subprocess.run([*command, "init", "study"], cwd=tmp_path, check=True)
    options = ["--config", "budget=4", "holdout=2", "basin={resolution: 0.2}"]
    subprocess.run([*command, "run", *options], cwd=tmp_path / "study", check=True)
    assert len((tmp_path / "study/results/basin/design.csv").read_text().splitlines()) == 5
    assert (tmp_path / "study/results/basin/report.html").stat().st_size
    [log] = (tmp_path / "study/.snakemake/log").iterdir()
    assert str(packages / "tsunami_mice/_bundle/Snakefile") in log.read_text()
