"""The sea beyond the open edges, as the water at the start implies it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy  # It loads its subpackages on first use, so a mesh with only walls never waits for them.

from shallow_water._boundaries import Boundary, Sea, make_sea
from shallow_water._layout import Flow, Grid
from shallow_water._mesh import OrderedMesh
from shallow_water._obliquity import make_watches

# The sea has a still level if this share of its area lies within a band that is narrow beside the height of
# the water at an edge. A surface that slopes throughout, as a river's does, needs a band of a quarter.
_STILL_SHARE, _NARROW = 0.25, 0.1
_PLATEAU_CELLS = 6  # Water that is level for this many cells inward is a sea of its own, and no wave.
_LEVEL = 1e-6  # of its height above the still level
_FASTEST_WAVE = 1.5  # of the current under a travelling wave of that height. Faster water is a river.


def _stretches(edges: np.ndarray) -> list[np.ndarray]:
    """The edges' indices, grouped into connected runs."""
    links = scipy.sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(edges.max() + 1,) * 2)
    labels = scipy.sparse.csgraph.connected_components(links, directed=False)[1][edges[:, 0]]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


class _Start:
    """The water at t = 0, cell by cell in the solver's order."""

    def __init__(
        self, mesh: OrderedMesh, grid: Grid, flow: Flow, surface: np.ndarray, gravity: float
    ) -> None:
        self._mesh, self._grid, self._gravity = mesh, grid, gravity
        self.states = flow.cells[0].reshape(-1, 4)
        self.wet = self.states[:, 1] > 0
        self._surface = surface[mesh.order]  # as given, and so free of rounding

    @cached_property
    def _still(self) -> np.ndarray:
        """The cells that make up ``_STILL_SHARE`` of the water's area in the narrowest band of levels."""
        cells = np.flatnonzero(self.wet)
        cells = cells[np.argsort(self._surface[cells])]
        areas = 1 / self._grid.geometry["inverse_area"].ravel()[cells].astype(float)
        below = np.cumsum(areas)
        lasts = np.searchsorted(below, below - areas + _STILL_SHARE * below[-1])
        lasts = lasts[lasts < len(cells)]
        first = (self._surface[cells[lasts]] - self._surface[cells[: len(lasts)]]).argmin()
        return cells[first : lasts[first] + 1]

    def _inward(self, cells: np.ndarray) -> np.ndarray:
        for _ in range(_PLATEAU_CELLS):
            cells = np.union1d(cells, self._mesh.twins[cells] // 3)
            cells = cells[self.wet[cells]]
        return cells

    def beyond(self, cells: np.ndarray) -> np.ndarray:
        """The state of the sea outside a stretch: the median along it, unless that is a wave's.

        Each cell's own state would hold the tail of an initial wave in place for ever.
        """
        own, level = np.median(self.states[cells], axis=0), np.median(self._surface[cells])
        unevenness = np.median(np.abs(self._surface[self._inward(cells)] - level))
        if not unevenness:
            return own
        still = np.median(self.states[self._still], axis=0)
        height = abs(level - np.median(self._surface[self._still]))
        is_wave = (
            np.ptp(self._surface[self._still]) < _NARROW * height
            and unevenness > _LEVEL * height
            and height < own[1]
            and np.hypot(*(own - still)[2:]) < _FASTEST_WAVE * height * np.sqrt(self._gravity / own[1])
        )
        return still if is_wave else own


def sea_beyond(
    mesh: OrderedMesh,
    grid: Grid,
    flow: Flow,
    surface: np.ndarray,
    gravity: float,
    sides: np.ndarray,
    boundaries: Sequence[Boundary],
    datum: float,
) -> Sea:
    """It is alike along each wet stretch of each boundary."""
    start = _Start(mesh, grid, flow, surface, gravity)
    cells, side = np.divmod(sides, 3)
    sea, first = start.states[cells], 0
    for boundary in boundaries:
        wet = np.flatnonzero(start.wet[cells[first : first + len(boundary.edges)]])
        for stretch in _stretches(boundary.edges[wet]) if len(wet) else []:
            rows = first + wet[stretch]
            sea[rows] = start.beyond(cells[rows])
        first += len(boundary.edges)
    level, depth, u, v = sea.T
    block, lane = np.divmod(cells, mesh.lanes)
    normal_x, normal_y = (grid.geometry[name][block, side, lane] for name in ("normal_x", "normal_y"))
    level = np.where(depth > 0, level, -np.inf)
    outside = np.column_stack([level, u * normal_x + v * normal_y, v * normal_x - u * normal_y, 0 * u])
    return make_sea(boundaries, outside, make_watches(cells, normal_x, normal_y), datum)
