"""The finite-volume update of one block. Each cell finds its own three fluxes, so none writes to another."""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._flux import boundary_open, flux_hll
from shallow_water._friction import friction_factor
from shallow_water._layout import TINY, Grid, Physics, Ring
from shallow_water._memory import gather_records, load, load_mask, load_records, store_records
from shallow_water._reconstruction import water_level
from shallow_water._simd import Cells, Sides, anywhere, greatest, maximum, minimum, sqrt, total, where


@inline
def update(
    grid: Grid,
    physics: Physics,
    ring: Ring,
    outside: np.ndarray,
    cells: np.ndarray,
    next_cells: np.ndarray,
    block: int,
    bed: Sides,
    next_bed: Sides,
    dt: float,
) -> Cells:
    """Writes the block's next state, and returns the reciprocal of each cell's longest stable step."""
    slot = block & (len(ring.sides) - 1)
    _, depth, u, v = load_records(cells, block)
    side_depth, side_u, side_v, allowance = load_records(ring.sides, slot)
    far_depth, far_u, far_v, far_allowance = gather_records(ring.sides, grid.twins, block)
    is_open = load_mask(grid.is_open, block)
    if not anywhere((side_depth + far_depth > 0.0) | is_open):
        still = 0.0 * depth
        store_records(next_cells, block, (water_level(depth, next_bed), depth, still, still))
        return still

    normal_x, normal_y = load(grid.normal_x, block), load(grid.normal_y, block)
    normal, along = side_u * normal_x + side_v * normal_y, side_v * normal_x - side_u * normal_y
    far_normal, far_along = far_u * normal_x + far_v * normal_y, far_v * normal_x - far_u * normal_y
    is_wall = load_mask(grid.is_wall, block)
    far_normal = where(is_wall, -normal, far_normal)
    if anywhere(is_open):
        sea_level, sea_normal, sea_along, prescribed = gather_records(outside, grid.outside, block)
        sea_depth = maximum(sea_level - 0.5 * (bed + next_bed), 0.0)
        beyond = boundary_open(physics.gravity, side_depth, normal, sea_depth, sea_normal, prescribed > 0.0)
        far_depth, far_normal = where(is_open, beyond[0], far_depth), where(is_open, beyond[1], far_normal)
        far_along, far_allowance = where(is_open, sea_along, far_along), where(is_open, np.inf, far_allowance)

    mass, momentum, fastest, celerity = flux_hll(physics.gravity, side_depth, normal, far_depth, far_normal)
    length, inverse_area = load(grid.length, block), load(grid.inverse_area, block)
    wanted = where(is_wall, 0.0, dt * length * mass)
    volume = maximum(-far_allowance, minimum(allowance, wanted))
    leaving = wanted > 0.0
    impulse = dt * length * momentum + (volume - wanted) * where(leaving, normal, far_normal)
    impulse_along = volume * where(leaving, along, far_along)
    impulse_x = total(impulse * normal_x - impulse_along * normal_y) + dt * load(ring.push_x, slot)
    impulse_y = total(impulse * normal_y + impulse_along * normal_x) + dt * load(ring.push_y, slot)

    next_depth = maximum(0.0, depth - inverse_area * total(volume))
    damped_depth = maximum(next_depth, physics.film_depth)
    inverse_depth = next_depth / (damped_depth * damped_depth)
    next_u = (depth * u - inverse_area * impulse_x) * inverse_depth
    next_v = (depth * v - inverse_area * impulse_y) * inverse_depth
    if anywhere(next_depth < 0.75 * greatest(side_depth)):
        # What a nearly drained cell keeps is a small difference of large terms, and must not outrun its sources.
        sources = maximum(normal * normal + along * along, far_normal * far_normal + far_along * far_along)
        bound = sqrt(greatest(sources)) + 2.0 * sqrt(
            physics.gravity * greatest(maximum(side_depth, far_depth))
        )
        slowing = minimum(1.0, bound / (sqrt(next_u * next_u + next_v * next_v) + TINY))
        next_u, next_v = slowing * next_u, slowing * next_v
    if len(physics.drag):
        slowing = friction_factor(physics, block, 0.5 * (depth + next_depth), u, v, next_u, next_v, dt)
        next_u, next_v = slowing * next_u, slowing * next_v
    store_records(next_cells, block, (water_level(next_depth, next_bed), next_depth, next_u, next_v))

    # A side deeper than its cell's mean moves that cell's water sooner, by up to three times.
    excess = maximum(side_depth * (3.0 / (total(side_depth) + TINY)) - 1.0, 0.0)
    return 0.5 * inverse_area * total(length * (fastest + excess * celerity))
