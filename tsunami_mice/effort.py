"""How much work a case is, before it is run; and how far a run has come."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from tsunami_mice.progress import duration, rough_duration, two_figures
from volna_io import Case

# The built-in solver's pace over a coast, on one core. Servers have given from 6 to 30 million.
CELL_STEPS_A_SECOND = 1.3e7
DISPERSION_COST = 2.2  # times that of a hydrostatic step, where cells are about as wide as the water is deep
_CFL = 0.9  # the built-in solver's default
_LEAST_RADIUS = 0.22  # of the size asked of gmsh: the inscribed circle of its worst triangles


class Effort(NamedTuple):
    """For an explicit code, in which a wave crosses no cell's inscribed circle in a step."""

    cells: int
    time_step: float  # s
    steps: int

    @classmethod
    def of(cls, case: Case) -> Effort:
        mesh = case.mesh
        perimeters = np.hypot(*np.diff(mesh.nodes[mesh.sides], axis=1)[:, 0].T).reshape(-1, 3).sum(axis=1)
        speeds = np.sqrt(case.gravity * case.initial_depth()) * case.cell_scales()
        rate = float((speeds * perimeters / (2 * mesh.areas)).max())
        time_step = min(_CFL / rate, case.end_time) if rate else case.end_time
        return cls(len(mesh.triangles), time_step, math.ceil(case.end_time / time_step))

    @classmethod
    def before_meshing(cls, cells: float, crossing_time: float, end_time: float) -> Effort:
        """``crossing_time`` is the least in which a wave goes the length that a cell's side is to have."""
        time_step = _CFL * _LEAST_RADIUS * crossing_time
        return cls(int(two_figures(cells)), time_step, math.ceil(end_time / time_step))

    @property
    def cell_steps(self) -> float:
        return float(self.cells) * self.steps

    @property
    def wait(self) -> str:
        return f"roughly {rough_duration(self.cell_steps / CELL_STEPS_A_SECOND)} for the built-in solver"

    def __str__(self) -> str:
        steps = two_figures(self.steps)
        return f"{self.cells:,} cells and about {steps:,.0f} steps of {self.time_step:.2g} s"


class Pace:
    """Serves as a job's ``progress``."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._shares: list[tuple[float, float]] = []  # the first and the latest, with their times

    def __call__(self, share: float) -> None:
        self._shares[1:] = [(share, time.monotonic())]

    def __str__(self) -> str:
        if len(self._shares) < 2 or self._shares[1][0] <= self._shares[0][0]:
            return f"{duration(time.monotonic() - self._started)} so far"
        (first, then), (share, now) = self._shares
        return f"{share:.0%} done, about {rough_duration((1 - share) * (now - then) / (share - first))} left"
