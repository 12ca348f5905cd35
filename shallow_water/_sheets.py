"""Water that runs over a slope in a sheet thinner than the fall across one cell."""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._layout import TINY, Geometry
from shallow_water._memory import gather_records, load_mask
from shallow_water._reconstruction import CellState, Shape, water_level
from shallow_water._simd import Sides, anywhere, greatest, least, maximum, minimum, total, where

# Of the fall across a cell. Water is wholly a sheet once the level beyond its outlet is this far below it.
_PERCHED = 0.1


@inline
def spread_as_sheet(geometry: Geometry, cells: np.ndarray, own: CellState, shape: Shape, bed: Sides) -> Shape:
    """Lays water along the bed in cells where nothing holds it up from below.

    Taken as a pool, it would gather on whichever side the fitted slope leaves lowest, even a wall.
    """
    level, depth, _, _ = own
    partly_wet = (depth > 0.0) & (level < greatest(bed))
    if not anywhere(partly_wet):
        return shape
    surface, rise, rise_u, rise_v = shape
    far_level, far_depth, _, _ = gather_records(cells, geometry.neighbours)
    inner_bed = where(load_mask(geometry.is_wall) | load_mask(geometry.is_open), np.inf, bed)
    outlet = least(inner_bed)
    drop = least(where(inner_bed > outlet, np.inf, bed - far_level))
    perched = maximum(drop, 0.0) / (_PERCHED * (greatest(bed) - least(bed)) + TINY)
    inverse_depth = 1.0 / (depth + TINY)
    spilling = minimum(maximum(level - outlet, 0.0) * inverse_depth, 1.0)
    perched = where(partly_wet, minimum(perched, spilling), 0.0)
    # It reaches a higher side only as far as there is water beyond, or it would creep uphill.
    cover = minimum(maximum(far_depth, level - bed) * inverse_depth, 1.0)
    top = bed + depth * (cover * (3.0 / (total(cover) + TINY)) + cover - 1.0)
    rise = rise + perched * (top - total(top) * (1 / 3) - rise)
    return where(perched > 0.0, water_level(depth, bed - rise), surface), rise, rise_u, rise_v
