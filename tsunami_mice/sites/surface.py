"""A bed that is given at the nodes of a mesh, asked at a few points near each other."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volna_io import Mesh

TRIANGLE_AREA = np.sqrt(3) / 4  # of an equilateral triangle with sides of 1
_ON_THE_EDGE = 1e-7  # of a triangle's height


@dataclass(frozen=True)
class Surface:
    """Methods take points of shape (..., 2)."""

    mesh: Mesh
    bed: np.ndarray  # (nodes,) m

    @cached_property
    def _boxes(self) -> np.ndarray:
        """(4, cells): the least x and y of each, and the greatest with their signs changed."""
        corners = self.mesh.nodes[self.mesh.triangles.T]
        return np.ascontiguousarray(np.c_[corners.min(axis=0), -corners.max(axis=0)].T)

    def _overlapping(self, low: np.ndarray, high: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        return np.flatnonzero((boxes <= np.r_[high, -low][:, None]).all(axis=0))

    def _find(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each point, or -1, and the bed there, or at the nearest node."""
        flat, nodes = points.reshape(-1, 2), self.mesh.nodes
        cells, values = np.full(len(flat), -1), np.zeros(len(flat))
        finite = np.flatnonzero(np.isfinite(flat).all(axis=1))
        near = self._overlapping(
            flat[finite].min(0, initial=np.inf), flat[finite].max(0, initial=-np.inf), self._boxes
        )
        boxes = self._boxes[:, near]
        for index in finite:
            point = flat[index]
            candidates = near[self._overlapping(point, point, boxes)]
            x, y = np.moveaxis(nodes[self.mesh.triangles[candidates]] - point, -1, 0)
            weights = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
            weights /= weights.sum(axis=1, keepdims=True)
            if (inside := np.flatnonzero(weights.min(axis=1) > -_ON_THE_EDGE)).size:
                cells[index] = candidates[inside[0]]
                values[index] = weights[inside[0]] @ self.bed[self.mesh.triangles[cells[index]]]
            else:
                values[index] = self.bed[self._rim[((nodes[self._rim] - point) ** 2).sum(axis=1).argmin()]]
        return cells.reshape(points.shape[:-1]), values.reshape(points.shape[:-1])

    @cached_property
    def _rim(self) -> np.ndarray:
        return self.mesh.boundary_edges[:, 0]

    def at(self, points: np.ndarray) -> np.ndarray:
        return self._find(points)[1]

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self._find(points)[0] >= 0

    def size_at(self, points: np.ndarray) -> np.ndarray:
        """The side of an equilateral triangle as large as the cell, m; NaN off the mesh."""
        cells = self._find(points)[0]
        return np.where(cells >= 0, np.sqrt(self.mesh.areas[cells] / TRIANGLE_AREA), np.nan)
