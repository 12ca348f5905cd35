"""`combine` on a small coast, against the solver run on 512 scenarios of each source.

python -m benchmarks.risk.brute_force     about 4 minutes
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.risk.shelf import Source, command

DIRECT, THRESHOLDS, PERIODS = 512, [0.5, 1.0, 1.5, 2.0], [100, 250, 1000, 2500]
RATES = {"slide": {0.7: 0.004, 0.3: 0.02}, "earthquake": {1.0: 0.01}}  # by weight
DEPTHS, DAMAGE = [0, 0.5, 2], [0, 0.3, 1]


def main(root):
    rng = np.random.default_rng(0)
    assets = pd.DataFrame({"x": rng.uniform(8150, 8700, 200), "y": rng.uniform(500, 7500, 200), "value": 1e5})
    assets.to_csv(root / "assets.csv", index=False)
    pd.DataFrame({"depth": DEPTHS, "damage": DAMAGE}).to_csv(root / "curves.csv", index=False)
    sources, heights, losses, rates = [], [], [], []
    for name, branches in RATES.items():
        source = Source(name, root).emulate()
        at_gauges, maps = source.simulate(source.sample(DIRECT, 1))
        cells = [source.case.mesh.locate(place)[0] for place in assets[["x", "y"]].values]
        heights.append(at_gauges[:, 1])
        losses.append(np.interp(maps[:, cells], DEPTHS, DAMAGE) @ assets["value"].values)
        rates.append(np.full(DIRECT, sum(weight * rate for weight, rate in branches.items()) / DIRECT))
        listed = [{"weight": weight, "annual_rate": rate} for weight, rate in branches.items()]
        sources.append(
            {"name": name, "emulator": f"{name}/emulator.nc", "mesh": f"{name}/mesh.nc", "branches": listed}
        )
    settings = {
        "sources": sources,
        "outputs": "max_Pier",
        "thresholds": THRESHOLDS,
        "return_periods": PERIODS,
    }
    loss = {"assets": "assets.csv", "curves": "curves.csv"}
    (root / "sources.yaml").write_text(yaml.safe_dump(settings | {"loss": loss}))
    command("combine", root / "sources.yaml", "--out", root / "out")
    heights, losses, rates = map(np.concatenate, (heights, losses, rates))

    found = pd.read_csv(root / "out/thresholds.csv")[["height", "annual_rate", "low", "high"]]
    print(found.assign(direct=[rates @ (heights > height) for height in THRESHOLDS]).to_string(index=False))
    order = np.argsort(-losses)
    direct = [
        losses[order][np.searchsorted(np.cumsum(rates[order]), 1 / years, "right")] for years in PERIODS
    ]
    found = pd.read_csv(root / "out/loss.csv")[["return_period", "loss", "low", "high"]]
    print(found.assign(direct=direct).round().to_string(index=False))
    annual = pd.read_csv(root / "out/assets.csv")[["average_annual_loss", "low", "high"]].sum()
    print(*(f"{name} {value:.0f}" for name, value in annual.items()), f"direct {rates @ losses:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
