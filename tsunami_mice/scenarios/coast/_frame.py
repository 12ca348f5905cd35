"""Between the coordinates of the config, those of the grid, and the metres of the mesh."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import WGS84

if TYPE_CHECKING:
    from tsunami_mice.readers import Grid

# A flat map stretches lengths by 1.7% this far from its centre.
_MAX_RADIUS = 2_000_000.0
_TRUE_TO_SCALE = 0.005


@cache
def _transformer(source: str, target: str) -> Any:
    import pyproj

    pyproj.network.set_network_enabled(False)  # so that every machine gives the same mesh
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def transform(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """For points of shape (..., 2)."""
    if source == target:
        return points
    return np.stack(_transformer(source, target).transform(points[..., 0], points[..., 1]), axis=-1)


@dataclass(frozen=True)
class Frame:
    """Coordinate systems as pyproj takes them. Both are empty for a grid in plain metres."""

    positions: str  # of the config's slide, gauges and region
    metres: str  # of the mesh

    def to_metres(self, points: np.ndarray) -> np.ndarray:
        return transform(points, self.positions, self.metres)

    def describe(self, point: np.ndarray) -> str:
        """A point of the mesh, as the config would give it."""
        x, y = transform(point, self.metres, self.positions)
        return f"[{x:.7g}, {y:.7g}]"

    def north(self, position: np.ndarray) -> float:
        """The bearing on the mesh, in radians, of north (or of the config's y axis) at a position."""
        here, beyond = self.to_metres(position + np.array([[0.0, -1e-4], [0.0, 1e-4]]))
        return float(np.arctan2(*(beyond - here)))


def outline(grid: Grid, points: int = 17) -> dict[str, np.ndarray]:
    """The four sides of a grid in its own coordinates, anticlockwise, each starting where the last ends."""
    (west, east), (south, north) = grid.x[[0, -1]], grid.y[[0, -1]]
    corners = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
    sides = ("south", "east", "north", "west")
    return {side: np.linspace(corners[i], corners[i + 1], points) for i, side in enumerate(sides)}


def sample(grid: Grid, frame: Frame, points: np.ndarray) -> np.ndarray:
    """The grid's elevation at points of the mesh."""
    x, y = np.moveaxis(transform(points, frame.metres, grid.crs), -1, 0)
    if grid.degrees:
        x = x - 360 * np.round((x - (grid.x[0] + grid.x[-1]) / 2) / 360)
    return grid.elevation_at(x, y)


def _is_true_to_scale(grid: Grid, centre: np.ndarray) -> bool:
    """Web Mercator, say, is in metres, but at 60° north two of them make one real metre."""
    import pyproj

    step = 100.0
    here, *around = transform(centre + step * np.array([[0, 0], [1, 0], [0, 1]]), grid.crs, WGS84)
    lengths = [pyproj.Geod(ellps="WGS84").inv(*here, *there)[2] for there in around]
    return bool(np.allclose(lengths, step, rtol=_TRUE_TO_SCALE))


def choose_frame(grid: Grid, in_degrees: bool) -> Frame:
    """Keeps a grid's own projection if it measures true, and otherwise centres a new one on it."""
    use_degrees = "coast.slide: give longitude and latitude in place of x and y, since the bathymetry"
    if not grid.crs:
        if -grid.elevation.min() > max(np.ptp(grid.x), np.ptp(grid.y)):
            raise UserError(f"{use_degrees} would be deeper than it is wide if it were in metres")
        return Frame("", "")
    import pyproj

    if not in_degrees and (unit := pyproj.CRS(grid.crs).axis_info[0].unit_name.lower())[:3] != "met":
        raise UserError(f"{use_degrees}'s coordinates are not in metres (their unit is the {unit})")
    positions = WGS84 if in_degrees and not grid.degrees else grid.crs
    centre = np.array([grid.x[[0, -1]].mean(), grid.y[[0, -1]].mean()])
    if not grid.degrees and _is_true_to_scale(grid, centre):
        return Frame(positions, grid.crs)
    longitude, latitude = transform(centre, grid.crs, WGS84)
    if not np.isfinite(longitude):
        raise UserError("coast.crs: the bathymetry's coordinates lie outside its coordinate system")
    local = (
        f"+proj=aeqd +lon_0={(longitude + 180) % 360 - 180:.4f} +lat_0={latitude:.4f} +datum=WGS84 +units=m"
    )
    radius = np.hypot(*transform(np.vstack(list(outline(grid).values())), grid.crs, local).T).max()
    if not radius <= _MAX_RADIUS or (grid.degrees and (np.ptp(grid.x) > 180 or np.abs(grid.y).max() > 89.9)):
        raise UserError(
            f"coast.region: a flat mesh can reach {_MAX_RADIUS / 1000:,.0f} km from its centre, and cannot "
            "hold a pole; give a smaller [west, east, south, north]"
        )
    return Frame(positions, local)
