"""Edges that are not walls: the conditions that a caller can give, and the sea beyond them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shallow_water import _checks as check
from shallow_water._compile import inline
from shallow_water._knots import bracket, subdivided

_STEPS_PER_WAVE_HEIGHT = 50  # At the least: dry land sets no step of its own for a wave that rises on to it.
_PRESCRIBED = -1.0  # in place of an obliquity


@dataclass(frozen=True)
class Boundary:
    """What the solver asks of a boundary. Unless it prescribes a surface, it is open."""

    edges: np.ndarray

    def _checked(self, nodes: int) -> Boundary:
        """A copy whose arrays the kernels can read, or a ValueError."""
        return Boundary(check.node_numbers("a boundary's edges", self.edges, 2, nodes))

    def _surface(self) -> tuple[np.ndarray, np.ndarray]:
        """The times at which it prescribes the surface, and the elevations."""
        return np.empty(0), np.empty(0)

    def _stops(self) -> np.ndarray:
        """Times that steps must land on, so that no part of a wave falls between two steps."""
        return np.empty(0)


@dataclass(frozen=True)
class OpenBoundary(Boundary):
    """Edges that let waves out.

    The sea beyond keeps the median initial level and velocity of each connected, wet stretch of edges.
    Where a wave lies along a stretch at the start, it keeps those of the still water in the rest of the mesh.

    Attributes:
        edges: (edges, 2) node numbers, in either order, of edges on the mesh's boundary.
    """


@dataclass(frozen=True)
class WaveBoundary(Boundary):
    """Edges at which the surface is prescribed, and which are open after the last of ``times``.

    Until then they reflect what comes back to them.

    Attributes:
        edges: (edges, 2) node numbers, in either order, of edges on the mesh's boundary.
        times: (knots,) increasing, s.
        elevations: (knots,) the surface, m. It is linear between ``times`` and constant before them.
    """

    times: np.ndarray
    elevations: np.ndarray

    def _checked(self, nodes: int) -> WaveBoundary:
        edges, times = super()._checked(nodes).edges, check.knots("a wave's times", self.times)
        return WaveBoundary(edges, times, check.numbers("a wave's elevations", self.elevations, times.shape))

    def _surface(self) -> tuple[np.ndarray, np.ndarray]:
        return self.times, self.elevations

    def _stops(self) -> np.ndarray:
        height = np.ptp(self.elevations)
        return (
            subdivided(self.times, self.elevations, height / _STEPS_PER_WAVE_HEIGHT) if height else self.times
        )


def checked_boundary(boundary: Boundary, nodes: int) -> Boundary:
    if not isinstance(boundary, Boundary):
        raise TypeError("a boundary must be a shallow_water.OpenBoundary or WaveBoundary")
    return boundary._checked(nodes)


class Sea(NamedTuple):
    """The boundaries as the kernels read them."""

    outside: np.ndarray  # (open sides, 4) level, normal and tangential velocity, and the obliquity
    still_level: np.ndarray  # (open sides,)
    watches: np.ndarray  # (open sides,) of `_obliquity.WATCH`
    waves: np.ndarray  # (waves, 4): each one's range of rows of `outside`, then of `times`
    times: np.ndarray
    elevations: np.ndarray


def make_sea(boundaries: Sequence[Boundary], outside: np.ndarray, watches: np.ndarray, datum: float) -> Sea:
    """``outside`` holds the initial state at the boundaries' edges, in their order, above ``datum``."""
    ranges, row, times, elevations = [], 0, np.empty(0), np.empty(0)
    for boundary in boundaries:
        knots, levels = boundary._surface()
        if len(knots):
            ranges.append((row, row + len(boundary.edges), len(times), len(times) + len(knots)))
            times, elevations = np.append(times, knots), np.append(elevations, levels - datum)
        row += len(boundary.edges)
    waves = np.array(ranges, np.int64).reshape(-1, 4)
    return Sea(outside, outside[:, 0].copy(), watches, waves, times, elevations)


@inline
def set_waves(sea: Sea, time: float) -> None:
    for wave in range(len(sea.waves)):
        knots = slice(sea.waves[wave, 2], sea.waves[wave, 3])
        times, elevations = sea.times[knots], sea.elevations[knots]
        before, after, fraction = bracket(times, time)
        level = elevations[before] + fraction * (elevations[after] - elevations[before])
        prescribed = time <= times[-1]
        for row in range(sea.waves[wave, 0], sea.waves[wave, 1]):
            sea.outside[row, 0] = level if prescribed else sea.still_level[row]
            if prescribed:
                sea.outside[row, 3] = _PRESCRIBED
