"""MICE on a function padded with inputs that have no effect, against the function alone.

python -m benchmarks.beyond.screening [--problem oscillatory4] [--padding 16] [--seeds 10]
"""

from __future__ import annotations

import argparse

import numpy as np

import mice
from benchmarks.emulation.functions import PROBLEMS, Problem
from benchmarks.emulation.harness import complete, holdout, score, table_head, table_row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problem", choices=PROBLEMS, default="oscillatory4")
    parser.add_argument("--padding", type=int, default=16)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--runs", type=int, default=120)
    options = parser.parse_args()
    plain = PROBLEMS[options.problem]
    inputs = len(plain.bounds)
    padded = Problem(
        np.vstack([plain.bounds, *[(0, 1)] * options.padding]), lambda X: plain.run(X[:, :inputs])
    )
    print(
        table_head(["inputs", "screening", "default emulator", "radial Matérn", "seeds that name the inert"])
    )
    for problem, screen in [(plain, True), (padded, True), (padded, False)]:
        (X, y), errors, named = holdout(problem), [], 0
        for seed in range(options.seeds):
            design = mice.SequentialDesign(problem.bounds, seed=seed, emulator=mice.Emulator(screen=screen))
            complete(design, problem, options.runs)
            radial = mice.Emulator("matern52", "constant", bounds=problem.bounds, screen=screen)
            emulators = design.emulator(), radial.fit(design.X_, design.y_)
            errors.append([score(y, *emulator.predict(X, return_std=True))[0] for emulator in emulators])
            named += emulators[0].inactive_inputs_ == emulators[0].input_names_[inputs:]
        row = [len(problem.bounds), "on" if screen else "off", *np.mean(errors, axis=0), named]
        print(table_row(row), flush=True)


if __name__ == "__main__":
    main()
