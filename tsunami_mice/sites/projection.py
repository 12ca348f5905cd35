"""Chooses the map that a site is meshed on."""

from __future__ import annotations

import warnings

import numpy as np
import pyproj

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import Grid
from tsunami_mice.readers._placement import WGS84, nearest_turn
from tsunami_mice.sites.frame import Frame, Globe, transform

_MAX_RADIUS = 2_000_000.0  # m; a flat map stretches lengths by 1.7% this far from its centre
_TRUE_TO_SCALE = 0.005  # passes UTM and national grids, which are out by up to about 0.1%
_SCALE_STEP = 100.0  # m over which a projection's scale is measured
_NEAR_A_POLE = 89.9  # degrees
_POLAR = 60.0  # degrees, beyond which a map's top need not be north
_POINTS_ON_A_SIDE = 17  # of the outline, which a projection bends
_EARTH = 6_371_000.0  # m
_STEREOGRAPHIC_REACH = 30.0  # degrees of arc, within which its scale changes by under 8%
_WIDEST = 350.0  # degrees of longitude. A wider grid is one of the whole Earth.
_MERCATOR_LIMIT = 85.0  # degrees of latitude
_FLAT_REACH, _CONFORMAL_REACH = 90.0, 120.0  # degrees of arc. Lengths there are 1.6 and 4 times too great.
_BEARINGS = {"south": 180, "east": 90, "north": 0, "west": 270}


def _steps(points: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """The bearings and true lengths, each (points, 2), of a step along x and of one along y."""
    here = transform(points[:, None] + np.zeros((2, 2)), crs, WGS84)
    there = transform(points[:, None] + _SCALE_STEP * np.eye(2), crs, WGS84)
    bearings, _, lengths = pyproj.Geod(ellps="WGS84").inv(
        *np.moveaxis(here, -1, 0), *np.moveaxis(there, -1, 0)
    )
    return bearings, lengths


def _centre(grid: Grid) -> np.ndarray:
    return np.array([grid.x[[0, -1]].mean(), grid.y[[0, -1]].mean()])


def _side_names(grid: Grid, frame: Frame) -> list[str]:
    """Of the sides at the least y, the greatest x, the greatest y and the least x."""
    if grid.degrees or frame.positions != WGS84 or abs(transform(_centre(grid), grid.crs, WGS84)[1]) > _POLAR:
        return list(_BEARINGS)
    # Some national grids count south and west.
    ((x, y),), _ = _steps(_centre(grid)[None], grid.crs)
    by_quarter = {bearing // 90: name for name, bearing in _BEARINGS.items()}
    names = [by_quarter[round(bearing / 90) % 4] for bearing in (y + 180, x, y, x + 180)]
    return names if len(set(names)) == len(names) else list(_BEARINGS)


def _outline(grid: Grid) -> np.ndarray:
    (west, east), (south, north) = grid.x[[0, -1]], grid.y[[0, -1]]
    corners = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
    return np.array([np.linspace(corners[i], corners[i + 1], _POINTS_ON_A_SIDE) for i in range(4)])


def sides(grid: Grid, frame: Frame) -> dict[str, np.ndarray]:
    """A grid's outline in the mesh's metres, by side, each starting where the last ends."""
    return dict(zip(_side_names(grid, frame), transform(_outline(grid), grid.crs, frame.metres), strict=True))


def _will_do(grid: Grid, in_degrees: bool) -> bool:
    """Web Mercator, say, is in metres, but at 60° north two of them make one real metre.

    Positions in a mirrored grid's own coordinates are mirrored with it, so only degrees mind that.
    """
    bearings, lengths = _steps(np.vstack([_centre(grid), *_outline(grid)]), grid.crs)
    right_handed = (bearings[0, 0] - bearings[0, 1]) % 360 < 180
    return bool(np.allclose(lengths, _SCALE_STEP, rtol=_TRUE_TO_SCALE) and (right_handed or not in_degrees))


def _centred(projection: str, longitude: float, latitude: float) -> str:
    centre = f"+lon_0={(longitude + 180) % 360 - 180:.4f} +lat_0={latitude:.4f}"
    return f"+proj={projection} {centre} +datum=WGS84 +units=m"


def _farthest(grid: Grid, centre: np.ndarray) -> float:
    """Of the region from a longitude and latitude, in degrees of arc."""
    points = np.linspace(_outline(grid)[0], _outline(grid)[2, ::-1], _POINTS_ON_A_SIDE)
    around = transform(points, grid.crs, _centred("aeqd", *centre))
    return float(np.degrees(np.linalg.norm(around, axis=-1).max() / _EARTH))


def _conformal(grid: Grid, centre: np.ndarray) -> str:
    """Stereographic for a small or a polar region, and otherwise Mercator's. Both are true at the centre."""
    reach = _farthest(grid, centre)
    if reach > _STEREOGRAPHIC_REACH and grid.degrees and np.abs(grid.y).max() <= _MERCATOR_LIMIT:
        middle = (_centre(grid)[0] + 180) % 360 - 180
        return f"+proj=merc +lon_0={middle:.4f} +lat_ts={centre[1]:.4f} +datum=WGS84 +units=m"
    if not reach <= _CONFORMAL_REACH:
        raise UserError(
            f"coast.region: one that reaches {reach:.0f} degrees from the source needs a grid in degrees, "
            f"and latitudes within {_MERCATOR_LIMIT:g}"
        )
    return _centred("stere", *centre)


def _equidistant(grid: Grid, centre: np.ndarray) -> str:
    """Distances and directions from the centre are true, and so are a wave's times of arrival."""
    reach = _farthest(grid, centre)
    far = f"the region reaches {np.radians(reach) * _EARTH / 1000:,.0f} km from the source"
    if not reach <= _FLAT_REACH:
        raise UserError(
            f"coast.region: {far}, too far for a plane; use a simulator that solves on the sphere"
        )
    if (stretch := 1 / np.sinc(reach / 180)) > 1 + _TRUE_TO_SCALE:
        warnings.warn(
            f"{far}, and is solved on a plane. Distances from the source are true. The distortion "
            f"across them grows to {stretch - 1:.1%}, so far waves are about {1 - stretch**-0.5:.1%} too "
            "low, and those that are bent or reflected come late",
            stacklevel=2,
        )
    return _centred("aeqd", *centre)


def _wide_frame(grid: Grid, positions: str, globe: Globe) -> Frame:
    if grid.degrees and (np.ptp(grid.x) > _WIDEST or np.abs(grid.y).max() > _NEAR_A_POLE):
        raise UserError(
            "coast.region: a mesh cannot go round the Earth, nor hold a pole of a grid in degrees; give a "
            "smaller [west, east, south, north]"
        )
    middle = transform(_centre(grid), grid.crs, WGS84)
    centre = middle if globe.centre is None else transform(globe.centre, positions, WGS84)
    (west, east), (south, north) = grid.x[[0, -1]], grid.y[[0, -1]]
    x, y = transform(centre, WGS84, grid.crs)
    x = nearest_turn(x, (west + east) / 2, grid.crs)
    # A source that is far outside is a slip, which is better told on a map of the region.
    if not (west <= x <= east and south <= y <= north):
        centre = middle
    return Frame(positions, (_conformal if globe.is_curved else _equidistant)(grid, centre), globe.is_curved)


def choose_frame(grid: Grid, in_degrees: bool, globe: Globe | None = None) -> Frame:
    """Keeps a grid's own projection if it measures true, and otherwise centres a new one on it."""
    use_degrees = "coast: give longitude and latitude in place of x and y, since the bathymetry"
    if not grid.crs:
        if -grid.elevation.min() > max(np.ptp(grid.x), np.ptp(grid.y)):
            raise UserError(f"{use_degrees} would be deeper than it is wide if it were in metres")
        return Frame("", "")
    if not in_degrees and (unit := pyproj.CRS(grid.crs).axis_info[0].unit_name.lower())[:3] != "met":
        raise UserError(f"{use_degrees}'s coordinates are not in metres (their unit is the {unit})")
    positions = WGS84 if in_degrees and not grid.degrees else grid.crs
    if not grid.degrees and _will_do(grid, in_degrees or globe is not None):
        return Frame(positions, grid.crs)
    longitude, latitude = transform(_centre(grid), grid.crs, WGS84)
    if not np.isfinite(longitude):
        raise UserError("coast.crs: the bathymetry's coordinates lie outside its coordinate system")
    if globe:
        return _wide_frame(grid, positions, globe)
    local = _centred("aeqd", longitude, latitude)
    radius = np.linalg.norm(transform(_outline(grid), grid.crs, local), axis=-1).max()
    if not radius <= _MAX_RADIUS or (
        grid.degrees and (np.ptp(grid.x) > 180 or np.abs(grid.y).max() > _NEAR_A_POLE)
    ):
        raise UserError(
            f"coast.region: a flat mesh can reach {_MAX_RADIUS / 1000:,.0f} km from its centre, and cannot "
            "hold a pole; give a smaller [west, east, south, north], or set coast.sphere"
        )
    return Frame(positions, local)
