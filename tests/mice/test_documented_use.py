import re
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/emulator.md").read_text("utf-8"), re.S)[1], names)
    np.testing.assert_allclose(names["mean"], np.sin(2.5) * np.exp(1.2), rtol=1e-2)
    assert (tmp_path / "emulator.nc").exists()


def test_the_reproduction_prints_tables_and_draws_figures(tmp_path):
    command = ["-m", "benchmarks.emulation.paper", "clustered", "updates", "--replicates", "1"]
    done = subprocess.run(
        [sys.executable, *command, "--output", tmp_path], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert re.search(r"\| MI \| .*\(0.67, 0.15\)", done.stdout)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"clustered", "selection", "updates"}
