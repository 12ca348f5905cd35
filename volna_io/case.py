"""A case: everything that a shallow-water code needs, in no code's terms. SI units, z upward."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Mesh:
    """Triangles, and named stretches of their boundary. Indices count from 0."""

    nodes: np.ndarray  # (nodes, 2) m
    triangles: np.ndarray  # (cells, 3), anticlockwise
    tagged_edges: dict[str, np.ndarray] = field(default_factory=dict)  # tag -> (edges, 2) nodes

    @property
    def centroids(self) -> np.ndarray:
        return self.nodes[self.triangles].mean(axis=1)


@dataclass(frozen=True)
class GaussianSlide:
    """A travelling hump: ``amplitude * exp(-(position - travel(t))**2)`` is added to the bed.

    ``travel`` is linear between ``times`` and constant beyond them.
    """

    amplitude: np.ndarray  # (nodes,) m
    position: np.ndarray  # (nodes,) along the track, in slide lengths
    times: np.ndarray  # (knots,) s
    travel: np.ndarray  # (knots,) in slide lengths

    def uplift(self, time: float) -> np.ndarray:
        return self.amplitude * np.exp(-((self.position - np.interp(time, self.times, self.travel)) ** 2))


@dataclass(frozen=True)
class BedSnapshots:
    """Uplift of the bed, linear between ``times`` and constant beyond them."""

    times: np.ndarray  # (knots,) s
    uplifts: np.ndarray  # (knots, nodes) m

    def uplift(self, time: float) -> np.ndarray:
        knot = float(np.interp(time, self.times, np.arange(len(self.times))))
        before = int(knot)
        after = min(before + 1, len(self.times) - 1)
        return self.uplifts[before] + (knot - before) * (self.uplifts[after] - self.uplifts[before])


@dataclass(frozen=True)
class Boundary:
    """A wall, a non-reflecting edge, or a surface prescribed up to the last of ``times`` and open after."""

    kind: Literal["wall", "open", "wave"] = "wall"
    times: np.ndarray | None = None  # s
    elevations: np.ndarray | None = None  # m


@dataclass(frozen=True)
class Case:
    """The bed at time t is ``bed + bed_motion.uplift(t)``; moving it keeps the water's depth."""

    mesh: Mesh
    bed: np.ndarray  # (nodes,) m
    end_time: float  # s
    bed_motion: GaussianSlide | BedSnapshots | None = None
    initial_surface: np.ndarray | float = 0.0  # (cells,) m; dry where the bed at t = 0 is higher
    initial_velocity: np.ndarray | None = None  # (cells, 2) m/s
    boundaries: dict[str, Boundary] = field(default_factory=dict)  # by tag; all other edges are walls
    manning: np.ndarray | float = 0.0  # (cells,) s m^(-1/3)
    gauges: dict[str, tuple[float, float]] = field(default_factory=dict)  # name -> (x, y) m
    gauge_interval: float | None = None  # s; None records every time step
    gravity: float = 9.81  # m/s²
    crs: str = ""  # PROJ string or WKT of x and y, where they are map coordinates
    inputs: dict[str, float] = field(default_factory=dict)  # the scenario, for provenance
