"""Error against simulator time on the basin, with one level and with two.

python -m benchmarks.beyond.levels [--seeds 10] [--costs 30 60 120] [--holdout holdout.csv]
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mice
from benchmarks.beyond.basin import BOUNDS, CONFIG, holdout, simulate
from tsunami_mice.validation import Comparison

# A method, the cost that it was allowed, its emulator, its runs by level, and their CPU seconds.
Checkpoint = tuple[str, int, mice.Emulator, list[int], float]


def one_level(seed: int, costs: list[int]) -> Iterator[Checkpoint]:
    design, spent = mice.SequentialDesign(BOUNDS, seed=seed), 0.0
    for runs in range(1, max(costs) + 1):
        X = design.ask()
        y, seconds = simulate(X)
        design.tell(X, y)
        spent += seconds.sum()
        if runs in costs:
            emulators = {
                "paper's emulator": mice.Emulator.paper(bounds=BOUNDS),
                "radial Matérn": mice.Emulator("matern52", "constant", bounds=BOUNDS),
                "default emulator": mice.Emulator(bounds=BOUNDS),
            }
            for name, emulator in emulators.items():
                yield name, runs, emulator.fit(design.X_, design.y_), [0, runs], spent


def two_levels(seed: int, costs: list[int]) -> Iterator[Checkpoint]:
    design, spent = mice.MultilevelDesign(BOUNDS, [level.cost for level in CONFIG.fidelities], seed), 0.0
    for allowed in sorted({*range(CONFIG.batch, max(costs), CONFIG.batch), *costs}):
        X, levels = design.ask(allowed - design.costs[design.levels_].sum(), last=allowed == max(costs))
        y, seconds = simulate(X, levels)
        design.tell(X, y, levels)
        spent += seconds.sum()
        if allowed in costs:
            yield "two levels", allowed, design.emulator(), np.bincount(design.levels_).tolist(), spent


def main() -> None:
    methods = {"one": one_level, "two": two_levels}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--costs", type=int, nargs="+", default=[30, 60, 120], help="in fine runs")
    parser.add_argument("--levels", choices=methods, nargs="+", default=list(methods))
    parser.add_argument("--holdout", type=Path, help="fine runs to test on; by default 500 are made")
    options = parser.parse_args()
    X, y = holdout(options.holdout, 500)
    simulate(X[:1])  # loads the kernels
    rows = defaultdict(list)
    for seed in range(options.seeds):
        fine_run = simulate(X[:20])[1].mean()  # timed anew, since a machine's speed drifts
        for method in options.levels:
            for name, cost, emulator, runs, spent in methods[method](seed, options.costs):
                scores = Comparison(y, *emulator.predict(X, return_std=True)).scores()
                row = [*runs, spent / fine_run, scores["nrmspe"], scores["max_error"], scores["coverage_95"]]
                rows[cost, name].append(row)
                print(seed, name, cost, np.round(row, 4).tolist(), file=sys.stderr, flush=True)
    print(
        "| budget | method | coarse + fine runs | time used | normalised RMSPE | maximum error (m) | coverage |"
    )
    print("|---" * 7 + "|")
    for (cost, name), table in sorted(rows.items(), key=lambda item: item[0][0]):
        mean, low, high = np.mean(table, axis=0), np.min(table, axis=0), np.max(table, axis=0)
        print(
            f"| {cost} | {name} | {mean[0]:.0f} + {mean[1]:.0f} | {mean[2]:.0f} | {mean[3]:.4f} ({high[3]:.4f}) "
            f"| {mean[4]:.2f} ({high[4]:.2f}) | {mean[5]:.1%} ({low[5]:.1%} to {high[5]:.1%}) |"
        )


if __name__ == "__main__":
    main()
