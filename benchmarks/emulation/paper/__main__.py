"""Repeat the experiments of Beck and Guillas, print their tables and draw their figures.

python -m benchmarks.emulation.paper                          # all, with ten replicates
python -m benchmarks.emulation.paper clustered piston --replicates 2

Finished replicates are kept in the output folder, so a stopped run resumes. Delete it to start afresh.
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

from benchmarks.emulation.harness import FOLDER
from benchmarks.emulation.paper import comparisons, grids
from benchmarks.emulation.paper.workspace import Workspace

EXPERIMENTS = {
    "field": grids.random_field,
    "branin": grids.branin,
    "clustered": grids.clustered_candidates,
    **{name: partial(comparisons.criteria, name) for name in ("oscillatory4", "oscillatory8", "piston")},
    "smoothing": comparisons.smoothing_sweep,
    "updates": comparisons.sparse_updates,
    "basin": partial(comparisons.criteria, "basin"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("experiments", nargs="*", default=list(EXPERIMENTS), help=", ".join(EXPERIMENTS))
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--resolution", type=float, default=0.25, help="of the basin's mesh")
    parser.add_argument("--output", type=Path, default=FOLDER / "paper")
    options = parser.parse_args()
    if unknown := set(options.experiments) - set(EXPERIMENTS):
        parser.error(f"unknown experiments: {', '.join(sorted(unknown))}")
    workspace = Workspace(options.output, options.replicates, options.resolution)
    for name in options.experiments:
        print(f"\n## {name}\n", flush=True)
        EXPERIMENTS[name](workspace)
    print(f"\nThe figures are in {options.output}")


if __name__ == "__main__":
    main()
