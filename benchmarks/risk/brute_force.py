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


def combine(root, sources):
    settings = {"outputs": "max_Pier", "thresholds": THRESHOLDS, "return_periods": PERIODS}
    loss = {"assets": "assets.csv", "curves": "curves.csv"}
    (root / "sources.yaml").write_text(yaml.safe_dump(settings | {"sources": sources, "loss": loss}))
    command("combine", root / "sources.yaml", "--out", root / "out")
    return [pd.read_csv(root / f"out/{name}.csv") for name in ("thresholds", "loss", "assets")]


def compare(tables, heights, losses, rates):
    thresholds, loss, assets = tables
    found = thresholds[["height", "annual_rate", "low", "high"]]
    print(found.assign(direct=[rates @ (heights > height) for height in THRESHOLDS]).to_string(index=False))
    order = np.argsort(-losses)
    direct = losses[order][np.searchsorted(np.cumsum(rates[order]), 1 / np.array(PERIODS), "right")]
    print(loss[["return_period", "loss", "low", "high"]].assign(direct=direct).round().to_string(index=False))
    annual = assets[["average_annual_loss", "low", "high"]].sum()
    print(*(f"{name} {value:.0f}" for name, value in annual.items()), f"direct {rates @ losses:.0f}")


def main(root):
    rng = np.random.default_rng(0)
    assets = pd.DataFrame({"x": rng.uniform(8150, 8700, 200), "y": rng.uniform(500, 7500, 200), "value": 1e5})
    assets.to_csv(root / "assets.csv", index=False)
    pd.DataFrame({"depth": DEPTHS, "damage": DAMAGE}).to_csv(root / "curves.csv", index=False)
    sources, heights, losses, rates = [], [], [], []
    for name, branches in RATES.items():
        source = Source(name, root).emulate()
        scenarios = source.sample(DIRECT, 1)
        pd.DataFrame(scenarios, columns=list(source.inputs)).to_csv(root / f"{name}.csv", index=False)
        at_gauges, maps = source.simulate(scenarios)
        cells = [source.case.mesh.locate(place)[0] for place in assets[["x", "y"]].values]
        heights.append(at_gauges[:, 1])
        losses.append(np.interp(maps[:, cells], DEPTHS, DAMAGE) @ assets["value"].values)
        rates.append(np.full(DIRECT, sum(weight * rate for weight, rate in branches.items()) / DIRECT))
        listed = [{"weight": weight, "annual_rate": rate} for weight, rate in branches.items()]
        sources.append(
            {"name": name, "emulator": f"{name}/emulator.nc", "mesh": f"{name}/mesh.nc", "branches": listed}
        )
    direct = [np.concatenate(part) for part in (heights, losses, rates)]
    print("Over the same scenarios as the solver's:")
    compare(combine(root, [one | {"scenarios": f"{one['name']}.csv"} for one in sources]), *direct)
    print("Over the distributions, where the solver's figures have a sampling error of their own:")
    compare(combine(root, sources), *direct)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
