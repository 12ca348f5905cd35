"""The finite-volume update of one block. Each cell finds its own three fluxes, so none writes to another."""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._flux import State, boundary_open, flux_hll
from shallow_water._friction import friction_factor
from shallow_water._layout import TINY, Grid, Physics, RingBuffer
from shallow_water._memory import gather_records, load, load_mask, load_records, store_records
from shallow_water._reconstruction import water_level
from shallow_water._simd import Cells, Sides, anywhere, greatest, maximum, minimum, sqrt, total, where

# A cell is thin when its mean depth is below this fraction of its deepest side's. One dry side makes it 2/3.
_THIN = 0.75
# How many times faster than it is exchanged water may move. Above 1, to leave a flowing sheet alone.
_EXCHANGE_MARGIN = 3.0


@inline
def _side_states(
    grid: Grid, physics: Physics, ring: RingBuffer, outside: np.ndarray, block: int, bed: Sides
) -> tuple[State, State, Sides, Sides]:
    """The states on either face of each side, and the volumes that may leave and enter through it."""
    geometry = grid.geometry[block]
    depth, u, v, may_leave = load_records(ring.sides[block & (len(ring.sides) - 1)])
    far_depth, far_u, far_v, may_enter = gather_records(ring.sides, geometry.twins)
    normal_x, normal_y = load(geometry.normal_x), load(geometry.normal_y)
    normal, along = u * normal_x + v * normal_y, v * normal_x - u * normal_y
    far_normal, far_along = far_u * normal_x + far_v * normal_y, far_v * normal_x - far_u * normal_y
    is_wall, is_open = load_mask(geometry.is_wall), load_mask(geometry.is_open)
    if anywhere(is_wall):
        far_normal = where(is_wall, -normal, far_normal)
    if anywhere(is_open):
        sea_level, sea_normal, sea_along, obliquity = gather_records(outside, grid.sea_rows[block])
        sea_depth = maximum(sea_level - bed, 0.0)
        beyond = boundary_open(physics.gravity, depth, normal, sea_depth, sea_normal, obliquity)
        far_depth, far_normal = where(is_open, beyond[0], far_depth), where(is_open, beyond[1], far_normal)
        far_along, may_enter = where(is_open, sea_along, far_along), where(is_open, np.inf, may_enter)
    return (depth, normal, along), (far_depth, far_normal, far_along), may_leave, may_enter


@inline
def _riemann_speed_limiter(gravity: float, near: State, far: State, u: Cells, v: Cells) -> Cells:
    """What a drained cell keeps is a small difference of large terms, and must not outrun its sources."""
    sources = maximum(near[1] * near[1] + near[2] * near[2], far[1] * far[1] + far[2] * far[2])
    bound = sqrt(greatest(sources)) + 2.0 * sqrt(gravity * greatest(maximum(near[0], far[0])))
    return minimum(1.0, bound / (sqrt(u * u + v * v) + TINY))


@inline
def _exchange_speed_limiter(
    gravity: float, depth: Cells, normal: Sides, volume: Sides, swept: Sides
) -> Cells:
    """Water cannot move much faster than it is exchanged.

    A film behind dry sides would otherwise speed up for ever without going anywhere, and take the
    time step with it. Subcritical flow never meets this bound.
    """
    exchanged = total(_EXCHANGE_MARGIN * abs(volume) + swept * depth * sqrt(gravity * depth))
    return (exchanged + TINY) / (depth * total(swept * abs(normal)) + TINY)


@inline
def update(
    grid: Grid,
    physics: Physics,
    ring: RingBuffer,
    outside: np.ndarray,
    cells: np.ndarray,
    next_cells: np.ndarray,
    block: int,
    bed: Sides,
    next_bed: Sides,
    dt: float,
    ticks: int,
) -> Cells:
    """Writes the block's next state, and returns the reciprocal of each cell's longest stable step."""
    geometry = grid.geometry[block]
    _, depth, u, v = load_records(cells[block])
    near, far, may_leave, may_enter = _side_states(
        grid, physics, ring, outside, block, 0.5 * (bed + next_bed)
    )
    if not anywhere(near[0] + far[0] > 0.0):
        still = 0.0 * depth
        store_records(next_cells[block], (water_level(depth, next_bed), depth, still, still))
        return still

    (mass, momentum, shear), fastest, celerity = flux_hll(physics.gravity, near, far)
    length, inverse_area = load(geometry.length), load(geometry.inverse_area)
    swept = dt * length
    wanted = swept * mass
    volume = maximum(-ticks * may_enter, minimum(ticks * may_leave, wanted))
    leaving = wanted > 0.0
    across = swept * momentum + (volume - wanted) * where(leaving, near[1], far[1])
    is_open = load_mask(geometry.is_open)
    if anywhere(is_open):
        shear = where(is_open, 0.0, shear)  # The sea beyond must not brake a wave that runs along the side.
    along = swept * shear + volume * where(leaving, near[2], far[2])
    normal_x, normal_y = load(geometry.normal_x), load(geometry.normal_y)
    slot = block & (len(ring.sides) - 1)
    lost_x = total(across * normal_x - along * normal_y) + dt * load(ring.source_x[slot])
    lost_y = total(across * normal_y + along * normal_x) + dt * load(ring.source_y[slot])

    next_depth = maximum(0.0, depth - inverse_area * total(volume))
    damped_depth = maximum(next_depth, physics.film_depth)
    inverse_depth = next_depth / (damped_depth * damped_depth)
    next_u = (depth * u - inverse_area * lost_x) * inverse_depth
    next_v = (depth * v - inverse_area * lost_y) * inverse_depth
    thin = next_depth < _THIN * greatest(near[0])
    if anywhere(thin):
        held, normal = maximum(depth, next_depth), next_u * normal_x + next_v * normal_y
        drained = _riemann_speed_limiter(physics.gravity, near, far, next_u, next_v)
        slowing = where(
            thin, minimum(drained, _exchange_speed_limiter(physics.gravity, held, normal, volume, swept)), 1.0
        )
        next_u, next_v = slowing * next_u, slowing * next_v
        # A side deeper than its cell's mean moves that cell's water sooner, by up to three times.
        excess = maximum(near[0] * (3.0 / (total(near[0]) + TINY)) - 1.0, 0.0)
        fastest = fastest + where(thin, excess * celerity, 0.0)
    if len(physics.drag):
        slowing = friction_factor(physics, block, 0.5 * (depth + next_depth), u, v, next_u, next_v, dt)
        next_u, next_v = slowing * next_u, slowing * next_v
    store_records(next_cells[block], (water_level(next_depth, next_bed), next_depth, next_u, next_v))
    return 0.5 * inverse_area * total(length * fastest)
