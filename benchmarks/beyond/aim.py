"""The error in a 1% exceedance probability, from plain MICE and from aimed designs of the same size.

python -m benchmarks.beyond.aim [--problems piston borehole basin] [--seeds 10] [--runs 60]
"""

from __future__ import annotations

import argparse

import numpy as np
from scipy.stats import beta, qmc

import mice
from benchmarks.beyond import basin
from benchmarks.emulation.functions import PROBLEMS, Problem
from benchmarks.emulation.harness import complete, table_head, table_row

SCENARIOS, BEYOND = 8192, 82  # the threshold is set so that this many exceed it
AIMS = {
    "none": None,
    "distribution": lambda scenarios, threshold: mice.Aim(scenarios),
    "probability": lambda scenarios, threshold: mice.Aim(scenarios, probabilities=0.01),
    "threshold": lambda scenarios, threshold: mice.Aim(scenarios, thresholds=threshold),
}


def basin_heights(scenarios: np.ndarray, level: int) -> np.ndarray:
    """Simulated for the highest 2.5% by a pilot emulator, and NaN for the rest."""
    X = mice.latin_hypercube(200, basin.BOUNDS, pool=10)
    guess = mice.Emulator(bounds=basin.BOUNDS).fit(X, basin.simulate(X, 0)[0]).predict(scenarios)
    highest, heights = guess.argsort()[-len(guess) // 40 :], np.full(len(guess), np.nan)
    heights[highest] = basin.simulate(scenarios[highest], level)[0]
    margin = np.sort(heights[highest])[-BEYOND] - guess[highest].min()
    if margin < np.nanmax(heights - guess):
        raise SystemExit("the pilot emulator is too rough to rule out the scenarios that were not run")
    return heights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=["piston", "borehole", "basin"])
    parser.add_argument("--aims", nargs="+", choices=AIMS, default=list(AIMS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--level", type=int, choices=[0, 1], default=1, help="0 is the basin's coarse mesh")
    options = parser.parse_args()
    waves = Problem(basin.BOUNDS, lambda X: basin.simulate(X, options.level)[0])
    print(table_head(["problem", "aim", "RMS relative error of the probability", "RMSPE over the scenarios"]))
    for name in options.problems:
        problem = waves if name == "basin" else PROBLEMS[name]
        unit = beta.ppf(qmc.Sobol(len(problem.bounds), rng=0).random(SCENARIOS), 2, 2)
        scenarios = qmc.scale(unit, *problem.bounds.T)
        truth = basin_heights(scenarios, options.level) if name == "basin" else problem.run(scenarios)
        threshold = np.sort(truth[np.isfinite(truth)])[-BEYOND - 1 : -BEYOND + 1].mean()
        for aim in options.aims:
            errors = []
            for seed in range(options.seeds):
                design = mice.SequentialDesign(problem.bounds, seed=seed)
                if make := AIMS[aim]:
                    design = mice.AimedDesign(problem.bounds, make(scenarios, threshold), seed=seed)
                complete(design, problem, options.runs)
                mean = design.emulator().predict(scenarios)
                errors.append([(np.sum(mean > threshold) / BEYOND - 1) ** 2, np.mean((mean - truth) ** 2)])
            print(table_row([name, aim, *np.sqrt(np.mean(errors, axis=0))]), flush=True)


if __name__ == "__main__":
    main()
