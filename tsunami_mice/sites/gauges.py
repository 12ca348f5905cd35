"""Puts gauges on the mesh, and says of all that are misplaced where they could stand."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.sites.bathymetry import UPSIDE_DOWN
from tsunami_mice.sites.site import Site
from tsunami_mice.sites.terrain import Terrain

# A gauge that is moved gets a new mesh, whose cell there reaches up to about this many sizes from it.
_REACH = 1.2
_RING = np.array([[np.cos(angle), np.sin(angle)] for angle in np.linspace(0, 2 * np.pi, 12, endpoint=False)])
_TRIED_AT_ONCE = 2000


def _nearest_place(site: Site, terrain: Terrain, point: np.ndarray, on_land: bool, size: float) -> str:
    """``size`` is that of the cells that a gauge would be given; 0 if the mesh stays as it is."""
    beds, centres = site.bed[site.mesh.triangles], site.mesh.centroids
    cells = np.flatnonzero(
        (beds.min(axis=1) >= 0) | site.low_land if on_land else (beds.max(axis=1) < 0) & ~site.low_land
    )
    if not (cells.size and np.isfinite(point).all()):
        return ""
    cells = cells[np.linalg.norm(centres[cells] - point, axis=1).argsort()]
    for start in range(0, len(cells) if size else 0, _TRIED_AT_ONCE):
        some = cells[start : start + _TRIED_AT_ONCE]
        around = centres[some, None] + _REACH * size * np.vstack([_RING, _RING / 2])
        # Low land is as far under still water as the sea, and must be so all around to be the same basin.
        below = (beds[some].mean(axis=1) < 0)[:, None]
        if (sure := (terrain.holds(around) & ((terrain.bed_at(around) < 0) == below)).all(axis=1)).any():
            cells = some[sure]
            break
    return f", which is nearest at {site.frame.describe(centres[cells[0]])}"


def _complaint(site: Site, terrain: Terrain, name: str, point: np.ndarray, on_land: bool, size: float) -> str:
    key, where = f"coast.{'land_' * on_land}gauges.{name}", "ashore" if on_land else "into the water"
    place = site.mesh.locate(point) if terrain.holds(point) else None
    if place is None:
        fault, other = f"coast: the gauge '{name}' is outside {terrain.extent}", ""
    elif (ground := site.bed[site.mesh.triangles[place[0]]].mean()) < 0 and not site.low_land[place[0]]:
        fault, other = f"{key} is under {-ground:.3g} m of water" * on_land, ", or list it in gauges"
    else:
        height = f"{ground:.3g} m above the sea" if ground >= 0 else "which is low but cut off from the sea"
        fault, other = f"{key} is on land, {height}" * (not on_land), ", or list it in land_gauges"
    return fault and f"{fault}; move it {where}{_nearest_place(site, terrain, point, on_land, size)}{other}"


def place_gauges(
    site: Site, terrain: Terrain, points: Mapping[str, np.ndarray], on_land: Collection[str], size: float
) -> dict[str, tuple[float, float]]:
    """Raises one ``UserError`` for all that are outside, or on the wrong side of the shore."""
    found = (_complaint(site, terrain, name, point, name in on_land, size) for name, point in points.items())
    if complaints := [complaint for complaint in found if complaint]:
        hints = {
            " is outside ": "A position is [longitude, latitude] or [x, y], as the source's is",
            " is on land, ": UPSIDE_DOWN,
        }
        raise UserError(
            "\n".join([*complaints, *(hint for sign, hint in hints.items() if sign in "".join(complaints))])
        )
    placed = {}
    for name, point in points.items():
        # At a cell's centre every solver has the same ground, so that the depth there starts from 0.
        if name in on_land and (place := site.mesh.locate(point)):
            point = site.mesh.centroids[place[0]]
        placed[name] = float(point[0]), float(point[1])
    return placed
