"""The bathymetry in the metres of the mesh, before there is a mesh."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyproj

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import Grid, read_grid
from tsunami_mice.readers._placement import WGS84
from tsunami_mice.sites.bathymetry import UPSIDE_DOWN, locate
from tsunami_mice.sites.frame import Frame, transform
from tsunami_mice.sites.settings import SiteSettings

_MAX_RADIUS = 2_000_000.0  # m; a flat map stretches lengths by 1.7% this far from its centre
_TRUE_TO_SCALE = 0.005  # passes UTM and national grids, which are out by up to about 0.1%
_SCALE_STEP = 100.0  # m over which a projection's scale is measured
_NEAR_A_POLE = 89.9  # degrees
_POINTS_ON_A_SIDE = 17  # of the outline, which a projection bends


@dataclass(frozen=True)
class Terrain:
    grid: Grid  # in metres above still water
    frame: Frame

    def bed_at(self, points: np.ndarray) -> np.ndarray:
        """The elevation at points (..., 2) of the mesh, m."""
        grid = self.grid
        x, y = np.moveaxis(transform(points, self.frame.metres, grid.crs), -1, 0)
        if grid.degrees:
            x = x - 360 * np.round((x - (grid.x[0] + grid.x[-1]) / 2) / 360)
        return grid.elevation_at(x, y)

    def sides(self) -> dict[str, np.ndarray]:
        """The outline by side, anticlockwise, each starting where the last ends."""
        outline = _outline(self.grid)
        return {side: transform(points, self.grid.crs, self.frame.metres) for side, points in outline.items()}

    def check_inside(self, what: str, points: np.ndarray) -> None:
        """Raises ``UserError``, beginning with ``what``, if any of the points (..., 2) is off the grid."""
        grid, frame = self.grid, self.frame
        x, y = transform(points.reshape(-1, 2), frame.metres, grid.crs).T
        with np.errstate(invalid="ignore"):
            if grid.degrees:
                x = grid.x[0] + (x - grid.x[0]) % 360
        if not ((grid.x[0] <= x) & (x <= grid.x[-1]) & (grid.y[0] <= y) & (y <= grid.y[-1])).all():
            corners = transform(np.c_[grid.x[[0, -1]], grid.y[[0, -1]]], grid.crs, frame.metres)
            raise UserError(
                f"{what} outside the bathymetry, or the region taken from it, which runs from "
                f"{frame.describe(corners[0])} to {frame.describe(corners[1])}; "
                "a position is [longitude, latitude] or [x, y], as the slide's is"
            )


def read_terrain(settings: SiteSettings, in_degrees: bool) -> Terrain:
    grid = read_grid(
        locate(settings.bathymetry),
        region=settings.region,
        degrees=in_degrees,
        **settings.model_dump(include={"crs", "positive", "unit", "variable", "no_data"}),
    )
    if grid.elevation.min() >= settings.sea_level:
        raise UserError(f"coast.bathymetry: none of it is under water. {UPSIDE_DOWN}")
    grid = replace(grid, elevation=grid.elevation - settings.sea_level)
    return Terrain(grid, _choose_frame(grid, in_degrees))


def _outline(grid: Grid) -> dict[str, np.ndarray]:
    (west, east), (south, north) = grid.x[[0, -1]], grid.y[[0, -1]]
    corners = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
    sides = ("south", "east", "north", "west")
    return {side: np.linspace(corners[i], corners[i + 1], _POINTS_ON_A_SIDE) for i, side in enumerate(sides)}


def _is_true_to_scale(grid: Grid, centre: np.ndarray) -> bool:
    """Web Mercator, say, is in metres, but at 60° north two of them make one real metre."""
    here, *around = transform(centre + _SCALE_STEP * np.array([[0, 0], [1, 0], [0, 1]]), grid.crs, WGS84)
    lengths = [pyproj.Geod(ellps="WGS84").inv(*here, *there)[2] for there in around]
    return bool(np.allclose(lengths, _SCALE_STEP, rtol=_TRUE_TO_SCALE))


def _choose_frame(grid: Grid, in_degrees: bool) -> Frame:
    """Keeps a grid's own projection if it measures true, and otherwise centres a new one on it."""
    use_degrees = "coast.slide: give longitude and latitude in place of x and y, since the bathymetry"
    if not grid.crs:
        if -grid.elevation.min() > max(np.ptp(grid.x), np.ptp(grid.y)):
            raise UserError(f"{use_degrees} would be deeper than it is wide if it were in metres")
        return Frame("", "")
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
    radius = np.hypot(*transform(np.vstack(list(_outline(grid).values())), grid.crs, local).T).max()
    if not radius <= _MAX_RADIUS or (
        grid.degrees and (np.ptp(grid.x) > 180 or np.abs(grid.y).max() > _NEAR_A_POLE)
    ):
        raise UserError(
            f"coast.region: a flat mesh can reach {_MAX_RADIUS / 1000:,.0f} km from its centre, and cannot "
            "hold a pole; give a smaller [west, east, south, north]"
        )
    return Frame(positions, local)
