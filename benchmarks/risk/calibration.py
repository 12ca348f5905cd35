"""How often `infer`'s 90% intervals hold the truth, with records from the solver itself.

python -m benchmarks.risk.calibration     about 15 minutes
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.risk.shelf import HEIGHTS, Source, command

TRUTHS, NOISE = 100, 0.01  # m


def main(root):
    source, rng = Source("slide", root).emulate(), np.random.default_rng(0)
    truths = rng.uniform(*source.bounds.T, (TRUTHS, len(source.bounds)))
    held, widths = [], []
    for seed, (truth, heights) in enumerate(zip(truths, source.simulate(truths)[0], strict=True)):
        observed = {"output": HEIGHTS, "value": rng.normal(heights, NOISE), "sd": NOISE}
        pd.DataFrame(observed).to_csv(root / "observed.csv", index=False)
        options = "--no-plot", "--draws", 1000, "--seed", seed, "--max-steps", 600
        draws = command("infer", source.folder / "emulator.nc", root / "observed.csv", *options)
        low, high = np.quantile(draws, [0.05, 0.95], axis=0)
        held.append((low <= truth) & (truth <= high))
        widths.append((high - low) / np.ptp(source.bounds, axis=1))
    figures = {
        f"held, of {TRUTHS}": np.sum(held, axis=0),
        "median width over the range": np.median(widths, axis=0),
    }
    print(pd.DataFrame(figures, list(source.inputs)).round(2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
