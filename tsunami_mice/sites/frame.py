"""Between the coordinates of the config, those of the grid, and the metres of the mesh."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_STEP = 1e-4  # degrees or metres: short enough to be straight, and far above rounding
_SCALE_STEP = 100.0  # m; likewise


def _pyproj() -> Any:
    import pyproj  # noqa: PLC0415 (slow to import, and a site in plain metres has no use for it)

    pyproj.network.set_network_enabled(False)  # so that every machine gives the same mesh
    return pyproj


@cache
def _transformer(source: str, target: str) -> Any:
    return _pyproj().Transformer.from_crs(source, target, always_xy=True)


def transform(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """For points of shape (..., 2)."""
    if source == target:
        return points
    return np.stack(_transformer(source, target).transform(points[..., 0], points[..., 1]), axis=-1)


class Globe(NamedTuple):
    """Asks for a map that serves a region of any size."""

    centre: np.ndarray | None  # in the config's coordinates, where it is to be true; by default the middle
    is_curved: bool  # whether the simulator can allow for a map's scale


@dataclass(frozen=True)
class Frame:
    """Coordinate systems as pyproj takes them. Both are empty for a grid in plain metres."""

    positions: str  # of the config's source, gauges and region
    metres: str  # of the mesh
    is_curved: bool = False  # whether `metres` is a conformal map, whose scale the simulator allows for

    def degrees(self, points: np.ndarray) -> np.ndarray:
        """The longitudes and latitudes of points of the mesh."""
        return transform(points, self.metres, "EPSG:4326")

    def scale(self, points: np.ndarray) -> np.ndarray:
        """A length on the mesh over the true one, as the simulator takes it."""
        if not self.is_curved:
            return np.ones(points.shape[:-1])
        here, beyond = (
            self.degrees(points + np.array([step, 0])) for step in (-_SCALE_STEP / 2, _SCALE_STEP / 2)
        )
        earth = _pyproj().Geod(ellps="WGS84")
        return _SCALE_STEP / np.asarray(earth.inv(*np.moveaxis(here, -1, 0), *np.moveaxis(beyond, -1, 0))[2])

    def to_metres(self, points: np.ndarray) -> np.ndarray:
        return transform(points, self.positions, self.metres)

    def describe(self, point: np.ndarray) -> str:
        """A point of the mesh, as the config would give it."""
        x, y = transform(point, self.metres, self.positions)
        # To a decimetre, or finer in a laboratory; only degrees are so small on a map.
        decimals = 1 if max(abs(x), abs(y)) > 360 else 6 if self.positions else 3
        return "[{:.12g}, {:.12g}]".format(*(np.round([x, y], decimals) + 0.0))

    def north(self, position: np.ndarray) -> float:
        """The bearing on the mesh, in radians, of north (or of the config's y axis) at a position."""
        here, beyond = self.to_metres(position + np.array([[0.0, -_STEP], [0.0, _STEP]]))
        return float(np.arctan2(*(beyond - here)))
