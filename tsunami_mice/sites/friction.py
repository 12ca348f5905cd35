"""Manning's n in each cell, from a grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import open_grid
from tsunami_mice.sites.bathymetry import locate
from tsunami_mice.sites.frame import Frame, transform
from tsunami_mice.sites.layers import Layer
from tsunami_mice.sites.settings import Friction
from volna_io import Mesh

_ROUGHEST = 1.0  # s m^(-1/3); dense forest and towns are put at 0.1 to 0.5
_MARGIN = 2  # spacings that are read around the mesh
# The weights of a cell's nodes at its centre, and at the centres of its three corners' quarters.
_SAMPLES = np.array([[2, 2, 2], [4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6


def _from_classes(values: np.ndarray, settings: Friction) -> np.ndarray:
    found = np.full(values.shape, np.nan)
    for number, manning in (settings.classes or {}).items():
        found[values == number] = manning
    if (
        settings.elsewhere is None
        and (unlisted := np.unique(values[np.isnan(found) & ~np.isnan(values)])).size
    ):
        listing = ", ".join(f"{number:g}" for number in unlisted[:12])
        raise UserError(f"coast.manning.classes lacks {listing}; list them, or set manning.elsewhere")
    return found


def read_friction(
    settings: Friction, mesh: Mesh, frame: Frame, in_degrees: bool, site_crs: str
) -> np.ndarray:
    """(cells,). A grid that names no system is taken to be in ``site_crs``."""
    path = locate(settings.file)
    with open_grid(path, in_degrees, settings.crs, settings.variable, site_crs) as file:
        placement = file.placement
        crs = placement.crs if placement.crs and frame.metres else site_crs
        x, y = transform(mesh.nodes, frame.metres, crs).T
        x = np.unwrap(x, period=360) if placement.degrees else x
        dx, dy = (
            _MARGIN * np.median(np.abs(np.diff(axis))) for axis in (placement.raster.x, placement.raster.y)
        )
        grid = file.values((x.min() - dx, x.max() + dx, y.min() - dy, y.max() + dy))
    values = _from_classes(grid.elevation, settings) if settings.classes else grid.elevation
    if (odd := values[(values < 0) | (values > _ROUGHEST)]).size and not settings.classes:
        raise UserError(
            f"{path} holds {odd[0]:g}, which is no Manning's n; if it holds classes of ground, give each "
            "one's n in coast.manning.classes"
        )
    elsewhere = np.nan if settings.elsewhere is None else settings.elsewhere
    layer = Layer(
        replace(grid, elevation=np.where(np.isnan(values), elsewhere, values), crs=crs), frame.metres
    )
    points = _SAMPLES @ mesh.nodes[mesh.triangles]
    found = np.where(layer.holds(points, 1.0), layer.at(points), elsewhere)
    if (lacking := np.isnan(found).any(axis=1)).any():
        raise UserError(
            f"{path} gives no friction for {lacking.sum():,} cells, such as that at "
            f"{frame.describe(mesh.centroids[lacking.argmax()])}; set coast.manning.elsewhere"
        )
    # The drag goes as the square of n.
    return np.sqrt((found**2).mean(axis=1))
