"""The bed in the metres of the mesh, before there is a site."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.sites.frame import Frame
from tsunami_mice.sites.layers import Layer
from tsunami_mice.sites.surface import Surface


@dataclass(frozen=True)
class Terrain:
    """Elevations are in metres above still water, and points have the shape (..., 2)."""

    frame: Frame
    layers: list[Layer]  # the region first, and then those that lie over it; none if the mesh has the bed
    own: Surface | None = None  # the user's mesh

    def _topmost(self, points: np.ndarray) -> np.ndarray:
        found = np.zeros(points.shape[:-1], int)
        for index, layer in enumerate(self.layers[1:], 1):
            # A window stops up to a spacing short of the region's edge.
            found[layer.holds(points, 1.0) & (layer.holds(points) | ~self.layers[0].holds(points, -1e-6))] = (
                index
            )
        return found

    def bed_at(self, points: np.ndarray) -> np.ndarray:
        if self.own and not self.layers:
            return self.own.at(points)
        if len(self.layers) == 1:
            return self.layers[0].at(points)
        topmost, bed = self._topmost(points), np.empty(points.shape[:-1])
        for index, layer in enumerate(self.layers):
            bed[topmost == index] = layer.at(points[topmost == index])
        return bed

    def spacing_at(self, points: np.ndarray) -> np.ndarray:
        """Between the points of the survey, m."""
        if self.own and not self.layers:
            return self.own.size_at(points)
        return np.array([layer.spacing for layer in self.layers])[self._topmost(points)]

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.own.holds(points) if self.own else self.layers[0].holds(points)

    @property
    def extent(self) -> str:
        if self.own:
            nodes, what = self.own.mesh.nodes, "the mesh"
            corners = np.array([nodes.min(axis=0), nodes.max(axis=0)])
        else:
            ends, what = np.array([0, -1]), "the bathymetry, or the region taken from it"
            corners = self.layers[0].to_metres(ends, ends)
        return (
            f"{what}, which runs from {self.frame.describe(corners[0])} to {self.frame.describe(corners[1])}"
        )

    def check_inside(self, what: str, points: np.ndarray) -> None:
        """Raises ``UserError``, beginning with ``what``, if any of the points is off the grid."""
        if not self.holds(points).all():
            raise UserError(
                f"{what} outside {self.extent}; "
                "a position is [longitude, latitude] or [x, y], as the source's is"
            )
