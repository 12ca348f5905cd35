"""Places as points in space, so that a fault keeps its true shape whatever map the mesh is on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tsunami_mice.sites.frame import Frame, transform
from volna_io import Mesh

_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990e-3  # of WGS 84


def _up(positions: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(positions).T
    return np.c_[np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]


@dataclass(frozen=True)
class Space:
    """About the Earth's centre for positions in degrees, and otherwise the plane of the mesh. In metres."""

    frame: Frame
    in_degrees: bool

    def of_positions(self, positions: np.ndarray) -> np.ndarray:
        """(points, 3), from the config's coordinates."""
        if not self.in_degrees:
            return self.of_points(self.frame.to_metres(positions))
        up = _up(positions)
        radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[:, 2:] ** 2)
        return radius * up * [1, 1, 1 - _ECCENTRICITY_SQUARED]

    def of_points(self, points: np.ndarray) -> np.ndarray:
        """(points, 3), from the mesh's."""
        if self.in_degrees:
            return self.of_positions(transform(points, self.frame.metres, self.frame.positions))
        return np.c_[points, np.zeros(len(points))]

    def to_points(self, places: np.ndarray) -> np.ndarray:
        """Those of the mesh that lie under or over places near the ground."""
        if not self.in_degrees:
            return places[:, :2]
        x, y, z = places.T
        angles = np.c_[np.arctan2(y, x), np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))]
        return self.frame.to_metres(np.degrees(angles))

    def headings(self, positions: np.ndarray, bearings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Level unit vectors at each position: along a bearing in degrees, and to its left."""
        angles = np.radians(bearings)
        if self.in_degrees:
            up, longitude = _up(positions), np.radians(positions[:, 0])
            east = np.c_[-np.sin(longitude), np.cos(longitude), 0 * longitude]
        else:
            angles = angles + [self.frame.north(position) for position in positions]
            up, east = np.array([0.0, 0.0, 1.0]), np.array([1.0, 0.0, 0.0])
        ahead = np.sin(angles)[:, None] * east + np.cos(angles)[:, None] * np.cross(up, east)
        return ahead, np.cross(up, ahead)


def bed_slopes(mesh: Mesh, places: np.ndarray, bed: np.ndarray) -> np.ndarray:
    """(nodes, 3) the bed's gradient, as the mean over the triangles around each node."""
    corners = places[mesh.triangles]
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    normal = np.cross(opposite[:, 0], opposite[:, 1])
    slopes = np.cross(normal, (bed[mesh.triangles][..., None] * opposite).sum(axis=1))
    slopes *= (mesh.areas / 3 / (normal**2).sum(axis=1))[:, None]
    summed = [np.bincount(mesh.triangles.ravel(), np.repeat(part, 3), len(bed)) for part in slopes.T]
    return np.column_stack(summed) / np.maximum(mesh.node_areas, np.finfo(float).tiny)[:, None]
