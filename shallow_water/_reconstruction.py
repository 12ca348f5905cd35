"""MUSCL-Hancock reconstruction: from cell means to the state on each side, half a step later.

The bed is continuous, and a cell sees it at the middles of its three sides. Its water stands on
those three points, so the mean depth is the mean of three side depths, of which any may be zero.
"""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._friction import friction_factor
from shallow_water._layout import TINY, Grid, Physics, Ring
from shallow_water._memory import gather_records, load, load_mask, store, store_records
from shallow_water._simd import Cells, Sides, greatest, least, maximum, minimum, sqrt, total, where


@inline
def water_level(depth: Cells, bed: Sides) -> Cells:
    """The level at which the mean of ``max(level - bed, 0)`` is ``depth``: one, two or three sides wet."""
    summed, water = total(bed), 3.0 * depth
    two_wet = 0.5 * (summed - greatest(bed) + water)
    return minimum(minimum(least(bed) + water, two_wet), summed * (1 / 3) + depth)


@inline
def limited_rise(grid: Grid, block: int, difference: Sides) -> Sides:
    """The rise from centroid to each side: least squares, limited as by Barth and Jespersen (1989)."""
    slope_x = total(load(grid.weight_x, block) * difference)
    slope_y = total(load(grid.weight_y, block) * difference)
    rise = slope_x * load(grid.offset_x, block) + slope_y * load(grid.offset_y, block)
    up, down = maximum(greatest(rise), TINY), maximum(-least(rise), TINY)
    room_up, room_down = maximum(greatest(difference), 0.0), maximum(-least(difference), 0.0)
    return rise * minimum(1.0, minimum(room_up * down, room_down * up) / (up * down))


@inline
def reconstruct(
    grid: Grid, physics: Physics, cells: np.ndarray, block: int, own: Cells, bed: Sides
) -> tuple[Cells, Sides, Sides, Sides]:
    """The surface at the centroid, and the rise of surface, u and v from there to each side."""
    level, depth, u, v = own
    far_level, far_depth, far_u, far_v = gather_records(cells, grid.neighbours, block)
    # A neighbour behind a dry side says nothing about this water.
    joined = maximum(level, far_level) > bed + physics.film_depth
    rise = limited_rise(grid, block, where(joined, far_level - level, 0.0))
    surface = water_level(depth, bed - rise)

    normal_x, normal_y = load(grid.normal_x, block), load(grid.normal_y, block)
    mirrored = where(load_mask(grid.is_wall, block), 2.0 * (u * normal_x + v * normal_y), 0.0)
    flowing = joined & (minimum(depth, far_depth) > physics.film_depth)
    rise_u = limited_rise(grid, block, where(flowing, far_u - u - mirrored * normal_x, 0.0))
    rise_v = limited_rise(grid, block, where(flowing, far_v - v - mirrored * normal_y, 0.0))
    return surface, rise, rise_u, rise_v


@inline
def predict(
    grid: Grid,
    physics: Physics,
    ring: Ring,
    block: int,
    own: Cells,
    shape: Cells,
    bed: Sides,
    next_bed: Sides,
    dt: float,
) -> None:
    """Advances a block's reconstruction half a step on its own data, and stores it in the ring."""
    _, depth, u, v = own
    surface, rise, rise_u, rise_v = shape
    gravity, length, inverse_area = physics.gravity, load(grid.length, block), load(grid.inverse_area, block)
    span_x, span_y = length * load(grid.normal_x, block), length * load(grid.normal_y, block)
    half = 0.5 * dt * inverse_area

    outflow = total(maximum(surface + rise - bed, 0.0) * ((u + rise_u) * span_x + (v + rise_v) * span_y))
    half_depth = maximum(depth - half * outflow, 0.5 * depth)
    carried = u * span_x + v * span_y
    half_u = u - half * total(carried * rise_u + gravity * span_x * rise)
    half_v = v - half * total(carried * rise_v + gravity * span_y * rise)
    if len(physics.drag):
        slowing = friction_factor(physics, block, half_depth, u, v, half_u, half_v, 0.5 * dt)
        half_u, half_v = slowing * half_u, slowing * half_v

    floor = 0.5 * (bed + next_bed) - rise
    side_depth = where(
        depth > 1e-6 * physics.film_depth, maximum(water_level(half_depth, floor) - floor, 0.0), 0.0
    )
    side_u, side_v = half_u + rise_u, half_v + rise_v

    # Each side may drain its share of the cell and no more, which keeps depths positive at any step.
    demand = side_depth * maximum(
        side_u * span_x + side_v * span_y + length * sqrt(gravity * half_depth), 0.0
    )
    allowance = demand * (depth / (inverse_area * total(demand) + TINY))

    # g h grad(surface), in the form that conserves momentum exactly over a flat bed.
    pressure = 0.5 * gravity * (side_depth + half_depth) * rise
    slot = block & (len(ring.sides) - 1)
    store_records(ring.sides, slot, (side_depth, side_u, side_v, allowance))
    store(ring.push_x, slot, total(pressure * span_x))
    store(ring.push_y, slot, total(pressure * span_y))


@inline
def predict_dry(ring: Ring, block: int, depth: Cells, bed: Sides) -> None:
    slot, nothing = block & (len(ring.sides) - 1), 0.0 * bed
    store_records(ring.sides, slot, (nothing, nothing, nothing, nothing))
    store(ring.push_x, slot, depth)
    store(ring.push_y, slot, depth)
