"""What a caller gets: a solution, or an error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


class SolverError(RuntimeError):
    """A run could not be finished: time ran out, the step collapsed, or the flow stopped being finite."""


class GaugeOutsideMesh(ValueError):
    """A gauge lies in no triangle of the mesh.

    Attributes:
        index: the gauge's row in ``gauges``, from 0.
        x: its first coordinate, m.
        y: its second coordinate, m.
    """

    def __init__(self, index: int, x: float, y: float) -> None:
        super().__init__(index, x, y)
        self.index, self.x, self.y = index, x, y

    def __str__(self) -> str:
        return f"gauge {self.index} at ({self.x:.10g}, {self.y:.10g}) lies outside the mesh"


@dataclass(frozen=True)
class Solution:
    """What ``solve`` returns: gauge series, maps of extremes, and the flow at the end.

    Cells and gauges are in the caller's order. NaN means dry. A map of extremes counts a cell only while
    its centroid is under water, and holds NaN if it never was.

    Attributes:
        time: (times,) of the gauges' readings, from 0 to the end time, s.
        gauge_elevation: (times, gauges) the surface at each gauge's own point, m.
        max_elevation: (cells,) the highest surface at the centroid, m.
        max_depth: (cells,) the greatest depth at the centroid, m.
        max_speed: (cells,) the greatest depth-averaged speed, m/s.
        arrival_time: (cells,) when both surface and depth had first changed by ``arrival_threshold``, or
            land got wet, s. NaN where no wave came.
        surface: (cells,) at the centroid at the end, m.
        depth: (cells,) volume over area at the end, m. It is 0 where there is no water.
        velocity: (cells, 2) at the end, m/s.
        steps: the number of time steps; with local steps, of the shortest.
        seconds: wall time of the steps, without setting up or compiling.
        max_flux: (cells,) the greatest momentum flux, depth times speed squared, m³/s².
        min_elevation: (cells,) the lowest surface at the centroid, m.
    """

    time: np.ndarray
    gauge_elevation: np.ndarray
    max_elevation: np.ndarray
    max_depth: np.ndarray
    max_speed: np.ndarray
    arrival_time: np.ndarray
    surface: np.ndarray
    depth: np.ndarray
    velocity: np.ndarray
    steps: int
    seconds: float
    max_flux: np.ndarray | None = None
    min_elevation: np.ndarray | None = None
