"""The thickness of a slide's scar, from a grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import open_grid
from tsunami_mice.sites.bathymetry import locate
from tsunami_mice.sites.layers import Layer
from tsunami_mice.sites.raster import Raster
from tsunami_mice.sites.settings import Scar
from tsunami_mice.sites.terrain import Terrain

_MOST_POINTS = 600  # along a side
_MARGIN = 2  # spacings of nothing around it


def read_scar(settings: Scar, terrain: Terrain, in_degrees: bool, within: np.ndarray) -> Raster:
    """In metres. It must cover the point ``within``, which shows that the grid is in its right place."""
    path, frame = locate(settings.file), terrain.frame
    site_crs = terrain.layers[0].grid.crs if terrain.layers else frame.positions
    with open_grid(path, in_degrees, settings.crs, settings.variable, site_crs) as file:
        grid = file.elevations(None, "", "up", settings.unit, 0.0)
    values = np.nan_to_num(grid.elevation)
    if values.min() < 0 or not values.any():
        raise UserError(
            f"{path} holds {values.min():g} to {values.max():g}, but a scar's thickness is above 0 within it "
            "and 0 around it"
        )
    crs = grid.crs if grid.crs and frame.metres else site_crs
    layer = Layer(replace(grid, elevation=values, crs=crs), frame.metres)
    rim = layer.to_metres(*np.nonzero((values > 0) & ~ndimage.binary_erosion(values > 0)))
    low, high = rim.min(axis=0) - _MARGIN * layer.steps.max(), rim.max(axis=0) + _MARGIN * layer.steps.max()
    scar = Raster.over(low, high, max(layer.steps.min() / 2, (high - low).max() / _MOST_POINTS))
    scar = scar.holding(np.where(layer.holds(scar.points), layer.at(scar.points), 0.0))
    if not scar.at(within[None], 0.0)[0] > 0:
        raise UserError(
            f"the scar in {path} lies around {frame.describe((low + high) / 2)}, and does not cover the "
            f"slide's position, {frame.describe(within)}; check that, and the scar's crs"
        )
    return scar
