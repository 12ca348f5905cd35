"""A result: what any shallow-water code gives back for a case."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Result:
    """NaN means dry: in a gauge series at that time, and in a map for the whole run."""

    time: np.ndarray  # (times,) s
    gauge_elevation: np.ndarray  # (times, gauges) m, in the case's order
    max_elevation: np.ndarray  # (cells,) m, in the case's order
    solver: str
    solver_version: str
    steps: int
    seconds: float  # wall time in the solver
    max_depth: np.ndarray | None = None  # (cells,) m
    max_speed: np.ndarray | None = None  # (cells,) m/s
    arrival_time: np.ndarray | None = None  # (cells,) s; NaN where no wave came
