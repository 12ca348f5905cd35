"""A result: what any shallow-water code gives back for a case."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from volna_io._checks import FormatError, check_array, check_times
from volna_io.case import Case

_OPTIONAL_MAPS = ("max_depth", "max_speed", "arrival_time", "max_flux", "min_elevation")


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
    numerics_revision: int = 1  # of the simulator; raised by each correction that changes its results
    max_flux: np.ndarray | None = None  # (cells,) m³/s²: the greatest of depth times speed squared
    min_elevation: np.ndarray | None = None  # (cells,) m

    def check(self, case: Case) -> None:
        """Raises ``FormatError`` unless the arrays have the case's shapes and hold numbers or NaN."""
        cells, times = len(case.mesh.triangles), check_times("time", self.time)
        check_array("gauge_elevation", self.gauge_elevation, times, len(case.gauges), nan=True)
        check_array("max_elevation", self.max_elevation, cells, nan=True)
        for name in _OPTIONAL_MAPS:
            if getattr(self, name) is not None:
                check_array(name, getattr(self, name), cells, nan=True)
        if check_array("steps", self.steps) < 0 or check_array("seconds", self.seconds) < 0:
            raise FormatError("steps and seconds must not be negative")

    def sampled(self, interval: float | None) -> Result:
        """The same, with the gauges interpolated to each multiple of ``interval`` and to the end."""
        if interval is None:
            return self
        end = self.time[-1]
        time = np.append(np.arange(0.0, end * (1 - 1e-9), interval), end)
        series = [np.interp(time, self.time, gauge) for gauge in self.gauge_elevation.T]
        return replace(self, time=time, gauge_elevation=np.reshape(series, (-1, len(time))).T)
