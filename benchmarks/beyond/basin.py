"""The basin at the levels of config/multifidelity.yaml, run in this process."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np

import mice
from tsunami_mice import Job
from tsunami_mice.config import load_config
from tsunami_mice.readers import read_table

CONFIG = load_config(Path(__file__).parents[2] / "config/multifidelity.yaml")
INPUTS = CONFIG.make_scenario().inputs()
BOUNDS = np.array([(low, high) for low, high, _ in INPUTS.values()])


def simulate(X: np.ndarray, levels: np.ndarray | int = -1) -> tuple[np.ndarray, np.ndarray]:
    """The highest elevation at the gauge, and the solver's CPU seconds, for each scenario."""
    heights, seconds = np.empty((2, len(X)))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for row, index in enumerate(np.broadcast_to(levels, len(X))):
            level = CONFIG.fidelities[index]
            case = level.scenario.build(dict(zip(INPUTS, X[row], strict=True)), folder)
            start = time.process_time()
            result = level.simulator.run(case, Job(folder, folder / "log"))
            seconds[row], heights[row] = time.process_time() - start, np.nanmax(result.gauge_elevation)
    return heights, seconds


def holdout(table: Path | None, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Fine runs from a table, such as a study's holdout.csv, or else made now."""
    if table:
        runs = read_table(table).numbers([*INPUTS, "max_elevation"])
        return runs[:, :-1], runs[:, -1]
    X = mice.latin_hypercube(size, BOUNDS, pool=1, seed=500)
    return X, simulate(X)[0]
