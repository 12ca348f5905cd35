"""The sea beyond open edges, by the rule in docs/reference/case-and-result-files.md."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volna_io._mesh import Mesh

# The built-in solver, which cannot import this package, has the same rule. tests/simulators holds both to it.
_CALM_SHARE = 0.25  # of the water's area, which must lie near one level for that to be the sea's
_CALM_SPREAD = 0.1  # how near, as a share of the height of the water at an edge above that level
_RINGS = 6  # of cells inward, over which level water is a sea of its own and no wave
_FLAT = 1e-6  # of that height
_RIVER = 1.5  # of the current under a travelling wave of that height; faster water is no wave


def _connected(edges: np.ndarray) -> np.ndarray:
    """A label for each edge, which those that are joined end to end share."""
    leader: dict[int, int] = {}

    def find(node: int) -> int:
        while (above := leader.setdefault(node, node)) != node:
            leader[node], node = leader[above], above
        return node

    for start, end in edges.tolist():
        leader[find(start)] = find(end)
    return np.array([find(start) for start in edges[:, 0].tolist()], dtype=int)


@dataclass(frozen=True)
class Water:
    """At the start."""

    mesh: Mesh
    state: np.ndarray  # (cells, 3): the surface, m, and the velocity, m/s
    depth: np.ndarray  # (cells,) m
    gravity: float

    @cached_property
    def _calm(self) -> np.ndarray:
        """The states in the narrowest band of levels that holds enough of the water."""
        wet = np.flatnonzero(self.depth > 0)
        wet = wet[np.argsort(self.state[wet, 0])]
        levels, totals = self.state[wet, 0], np.append(0, np.cumsum(self.mesh.areas[wet]))
        ends = np.searchsorted(totals, totals[:-1] + _CALM_SHARE * totals[-1])
        starts = np.flatnonzero(ends < len(totals))
        start = (levels[ends[starts] - 1] - levels[starts]).argmin()
        return self.state[wet[start : ends[start]]]

    def _around(self, cells: np.ndarray) -> np.ndarray:
        sides = self.mesh.edge_keys(self.mesh.sides).reshape(-1, 3)
        for _ in range(_RINGS):
            cells = np.flatnonzero(np.isin(sides, sides[cells]).any(axis=1) & (self.depth > 0))
        return cells

    def _outside(self, cells: np.ndarray) -> np.ndarray:
        along, depth = np.median(self.state[cells], axis=0), np.median(self.depth[cells])
        calm = np.median(self._calm, axis=0)
        height = abs(along[0] - calm[0])
        is_wave = (
            np.ptp(self._calm[:, 0]) / _CALM_SPREAD < height < depth
            and np.hypot(*(along - calm)[1:]) < _RIVER * height * np.sqrt(self.gravity / depth)
            and np.median(np.abs(self.state[self._around(cells), 0] - along[0])) > _FLAT * height
        )
        return calm if is_wave else along

    def beyond(self, chosen: np.ndarray) -> np.ndarray:
        """(chosen, 3) the state outside some of the boundary's edges. Beyond a dry one the level is -inf."""
        cells = self.mesh.boundary_cells[chosen]
        sea, wet = np.tile([-np.inf, 0, 0], (len(cells), 1)), np.flatnonzero(self.depth[cells] > 0)
        stretches = _connected(self.mesh.boundary_edges[chosen][wet])
        for stretch in np.unique(stretches):
            rows = wet[stretches == stretch]
            sea[rows] = self._outside(cells[rows])
        return sea
