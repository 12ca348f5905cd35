"""MUSCL-Hancock reconstruction: from cell means to the state on each side, half a step later.

The bed is continuous, and a cell sees it at the middles of its three sides. Its water stands on
those three points, so the mean depth is the mean of three side depths, of which any may be zero.
"""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._friction import friction_factor
from shallow_water._layout import TINY, Geometry, Physics, RingBuffer
from shallow_water._memory import gather_records, load, load_mask, store, store_records
from shallow_water._simd import (
    Cells,
    Sides,
    anywhere,
    greatest,
    least,
    maximum,
    minimum,
    on_sides,
    sqrt,
    total,
    where,
)

CellState = tuple[Cells, Cells, Cells, Cells]  # level, depth, u, v
Shape = tuple[Cells, Sides, Sides, Sides]

# How far a side may pass its neighbours' range, as a share of that range. With no slack the limiter
# clips even a plane on an irregular mesh, and second order is lost.
_SLACK = 0.05
_BORE_JUMP = 0.02  # of the depth. A greater jump between cells counts as a bore, which slack would overshoot.
_IMMOBILE_DEPTH = 1e-6  # of the film depth. Less stays put, or it would dwindle into slow subnormal numbers.
# A neighbour's depth over that at the shared side. From here up its velocity counts in full, as it does on a
# smooth bed. In trials on random beds 0.8 was always stable, and 0.6 was not.
_FULL_SAY = 0.8
_LEAST_HALF_DEPTH = 0.5  # of the depth. A whole step can at most empty a cell, so half a step leaves half.


@inline
def water_level(depth: Cells, bed: Sides) -> Cells:
    """The level at which the mean of ``max(level - bed, 0)`` is ``depth``: one, two or three sides wet."""
    summed, highest = total(bed), greatest(bed)
    all_wet = summed * (1 / 3) + depth
    if not anywhere(all_wet < highest):
        return all_wet
    water = 3.0 * depth
    two_wet = 0.5 * (summed - highest + water)
    return where(all_wet < highest, minimum(minimum(least(bed) + water, two_wet), all_wet), all_wet)


@inline
def limited_rise(geometry: Geometry, difference: Sides, slack: Cells) -> Sides:
    """The rise from centroid to each side: least squares, limited as by Barth and Jespersen (1989)."""
    first = total(load(geometry.first_weights) * difference)
    second = total(load(geometry.second_weights) * difference)
    rise = on_sides(first, second, -(first + second))
    up, down = maximum(greatest(rise), TINY), minimum(least(rise), -TINY)
    highest, lowest = maximum(greatest(difference), 0.0), minimum(least(difference), 0.0)
    margin = slack * (highest - lowest)
    room = maximum((highest + margin) * down, (lowest - margin) * up)  # One division serves both bounds.
    return rise * minimum(1.0, room / (up * down))


@inline
def reconstruct(geometry: Geometry, physics: Physics, cells: np.ndarray, own: CellState, bed: Sides) -> Shape:
    """The surface at the centroid, and the rise of surface, u and v from there to each side."""
    level, depth, u, v = own
    far_level, far_depth, far_u, far_v = gather_records(cells, geometry.neighbours)
    # A neighbour behind a dry side says nothing about this water.
    joined = maximum(level, far_level) > bed + physics.film_depth
    difference = where(joined, far_level - level, 0.0)
    # Bores and shallows get no slack, so that they make no new extremes.
    steepness = greatest(abs(difference)) / maximum(level - greatest(bed), TINY)
    slack = _SLACK * maximum(1.0 - steepness * (1 / _BORE_JUMP), 0.0)
    rise = limited_rise(geometry, difference, slack)
    surface = water_level(depth, bed - rise)

    change_u, change_v, is_wall = far_u - u, far_v - v, load_mask(geometry.is_wall)
    if anywhere(is_wall):
        normal_x, normal_y = load(geometry.normal_x), load(geometry.normal_y)
        mirrored = where(is_wall, 2.0 * (u * normal_x + v * normal_y), 0.0)
        change_u, change_v = change_u - mirrored * normal_x, change_v - mirrored * normal_y
    # A velocity costs shallow water little energy. Were it to set the flux through a deep side, which moves
    # far more water, the difference would be made from nothing, and still water beside a step would stir.
    flowing = joined & (minimum(depth, far_depth) > physics.film_depth)
    needed = _FULL_SAY * maximum(level - bed, depth)
    if anywhere(~flowing | (far_depth < needed)):
        say = where(flowing, minimum(far_depth / maximum(needed, TINY), 1.0), 0.0)
        change_u, change_v = say * change_u, say * change_v
    rise_u, rise_v = limited_rise(geometry, change_u, slack), limited_rise(geometry, change_v, slack)
    return surface, rise, rise_u, rise_v


@inline
def predict(
    geometry: Geometry,
    physics: Physics,
    ring: RingBuffer,
    block: int,
    own: CellState,
    shape: Shape,
    bed: Sides,
    next_bed: Sides,
    dt: float,
    ticks: int,
) -> None:
    """Advances a block's reconstruction half a step on its own data, and stores it in the ring.

    The volume that may leave is stored for one of the step's ``ticks``.
    """
    _, depth, u, v = own
    surface, rise, rise_u, rise_v = shape
    gravity, length, inverse_area = physics.gravity, load(geometry.length), load(geometry.inverse_area)
    span_x, span_y = length * load(geometry.normal_x), length * load(geometry.normal_y)
    half = 0.5 * dt * inverse_area

    outflow = total(maximum(surface + rise - bed, 0.0) * ((u + rise_u) * span_x + (v + rise_v) * span_y))
    half_depth = maximum(depth - half * outflow, _LEAST_HALF_DEPTH * depth)
    carried = u * span_x + v * span_y
    half_u = u - half * total(carried * rise_u + gravity * span_x * rise)
    half_v = v - half * total(carried * rise_v + gravity * span_y * rise)
    turning = 0.0 * depth
    if len(physics.coriolis):
        # On a curved Earth the sides' normals do not cancel, and what is left turns the map's axes.
        turning = load(physics.coriolis[block]) + inverse_area * (v * total(span_x) - u * total(span_y))
        half_u, half_v = half_u + (0.5 * dt) * turning * v, half_v - (0.5 * dt) * turning * u
    if len(physics.drag):
        slowing = friction_factor(physics, block, half_depth, u, v, half_u, half_v, 0.5 * dt)
        half_u, half_v = slowing * half_u, slowing * half_v

    floor = 0.5 * (bed + next_bed) - rise
    level = where(depth > _IMMOBILE_DEPTH * physics.film_depth, water_level(half_depth, floor), -np.inf)
    side_depth = maximum(level - floor, 0.0)
    side_u, side_v = half_u + rise_u, half_v + rise_v

    # Each side may drain its share of the cell and no more, which keeps depths positive at any step.
    streaming = maximum(side_u * span_x + side_v * span_y, 0.0)
    demand = side_depth * (streaming + length * sqrt(gravity * half_depth))
    allowance = demand * ((1 / ticks) * depth / (inverse_area * total(demand) + TINY))

    # g h grad(surface), in the form that conserves momentum exactly over a flat bed.
    pressure = 0.5 * gravity * (side_depth + half_depth) * rise
    slot = block & (len(ring.sides) - 1)
    store_records(ring.sides[slot], (side_depth, side_u, side_v, allowance))
    source_x, source_y = total(pressure * span_x), total(pressure * span_y)
    if len(physics.coriolis):
        turned = turning * half_depth / inverse_area
        source_x, source_y = source_x - turned * half_v, source_y + turned * half_u
    store(ring.source_x[slot], source_x)
    store(ring.source_y[slot], source_y)


@inline
def predict_dry(ring: RingBuffer, block: int, depth: Cells, bed: Sides) -> None:
    """For a block whose ``depth`` is all zeros; the packs serve only as zeros of the right shapes."""
    slot, nothing = block & (len(ring.sides) - 1), 0.0 * bed
    store_records(ring.sides[slot], (nothing, nothing, nothing, nothing))
    store(ring.source_x[slot], depth)
    store(ring.source_y[slot], depth)
