"""Sets up one solve for the pressure: the columns of water, and how far they are from incompressible."""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._dispersion.elements import (
    field_in,
    mean_gradient,
    on_corners,
    work,
)
from shallow_water._dispersion.fallback import settle_fallback, steepness
from shallow_water._dispersion.layout import BREAKING, CHUNK, FLOOR, GROUP, Column, Pressure, Share
from shallow_water._dispersion.profiles import AT_BED, STIFFNESS, flushed, load_modes, spread, store_modes
from shallow_water._layout import TINY, Geometry, Grid, Physics
from shallow_water._memory import (
    add_to_records,
    gather_records,
    load,
    load_records,
    store,
)
from shallow_water._simd import (
    Cells,
    Sides,
    anywhere,
    converted,
    greatest,
    maximum,
    minimum,
    on_sides,
    rows_of,
    sqrt,
    sum_of_lanes,
    total,
    where,
)

# Of a cell's width. In shallower water, dispersion changes no resolved wave's speed by 1e-4.
SHALLOWEST = 0.02
_TILT_WEIGHT = 3.0  # stands in the diagonal for the three modes' stiffness over the nine of a cell's mean
_SLIVER = 1e-3  # of the next step. Over a shorter one, the rise of the surface may be only rounding.
# An impulse counts as no weaker than this share of the potential, nor than one that gives this speed (m/s).
_ROUNDING, _STILL = 1e-2, 1e-9


@inline
def _slope(column: Column, rise: Sides) -> tuple[Cells, Cells]:
    """A corner stands twice as far above the centroid as the middle of the opposite side lies below it."""
    first, second, third = rows_of(-2.0 * rise)
    corners = on_sides(second, third, first)
    return total(corners * load(column.gradient_x)), total(corners * load(column.gradient_y))


@inline
def _on_each_corner(value: Cells) -> Sides:
    third = value * (1 / 3)
    return on_sides(third, third, third)


@inline
def _measure_column(
    geometry: Geometry, physics: Physics, column: Column, cells: np.ndarray, block: int, bed: Sides
) -> tuple[Cells, Cells]:
    """Stores a block's water. Returns the cells that the pressure acts in, and their surface's slope."""
    level, depth, u, v = load_records(cells[block])
    along_x, along_y = load(column.gradient_x), load(column.gradient_y)
    height = converted(depth, along_x)
    deep = height * height * greatest(along_x * along_x + along_y * along_y) > SHALLOWEST**2
    wet = deep & (level - greatest(bed) > physics.dry_depth)
    inverse_area = load(geometry.inverse_area)
    store(column.volume, converted(where(wet, depth / inverse_area, 0.0), height))
    if not anywhere(wet):
        return wet, height

    far_level, far_depth, _, _ = gather_records(cells, geometry.neighbours)
    difference = where(far_depth > physics.dry_depth, far_level - level, 0.0)
    first = total(load(geometry.first_weights) * difference)
    second = total(load(geometry.second_weights) * difference)
    slope_x, slope_y = _slope(column, converted(on_sides(first, second, -(first + second)), height))
    bed_x, bed_y = _slope(column, converted(bed - total(bed) * (1 / 3), height))
    inverse_depth = where(wet, 1.0 / maximum(height, TINY), 0.0)
    store(column.surface_tilt_x, slope_x * inverse_depth)
    store(column.surface_tilt_y, slope_y * inverse_depth)
    store(column.bed_tilt_x, bed_x * inverse_depth)
    store(column.bed_tilt_y, bed_y * inverse_depth)
    store(column.depth, height)
    store(column.u, converted(u, height))
    store(column.v, converted(v, height))
    return wet, sqrt(slope_x * slope_x + slope_y * slope_y)


@inline
def describe_cells(
    grid: Grid,
    physics: Physics,
    pressure: Pressure,
    share: Share,
    cells: np.ndarray,
    last_cells: np.ndarray,
    beds: np.ndarray,
    next_beds: np.ndarray,
    last_step: float,
    dt: float,
) -> None:
    """Adds up at the nodes the residual, with the bed's flux as its fourth, and ``Nodes.sums``.

    Those are the wet area, the volume, the horizontal part of the operator's diagonal, and the steepness.
    """
    nodes = pressure.nodes
    for block in range(*share.blocks):
        column, bed = pressure.columns[block], load(beds[block])
        wet, slope = _measure_column(grid.geometry[block], physics, column, cells, block, bed)
        if not anywhere(wet):
            continue
        volume, depth = load(column.volume), load(column.depth)
        area = volume / maximum(depth, TINY)
        trial, potential = field_in(column, nodes.trial), field_in(column, nodes.potential)
        unspent = trial[0] - potential[0], trial[1] - potential[1], trial[2] - potential[2]
        push_x, push_y = mean_gradient(column, unspent)
        value, x, y = work(column, trial, push_x - load(column.u), push_y - load(column.v))
        first, second, third = on_corners(column, (-volume * value, -volume * x, -volume * y))
        lifting = converted(total(load(next_beds[block]) - bed), depth) * (1 / (3 * dt) if dt else 0.0)
        store(column.lifting, lifting)
        residual = first, second, third, _on_each_corner(area * lifting)
        add_to_records(nodes.residual, column.corners, residual, share.nodes)

        now, before = load_records(cells[block]), load_records(last_cells[block])
        rate = 1 / last_step if last_step > _SLIVER * dt else 0.0
        deepening = rate * converted(minimum(now[0] - before[0], now[1] - before[1]), depth)
        speed = sqrt(load(column.u) * load(column.u) + load(column.v) * load(column.v))
        steep = steepness(physics.gravity, maximum(depth, TINY), speed, slope, deepening)
        along_x, along_y = load(column.gradient_x), load(column.gradient_y)
        tilt_x, tilt_y = load(column.bed_tilt_x), load(column.bed_tilt_y)
        diagonal = along_x * along_x + along_y * along_y + _TILT_WEIGHT * (tilt_x * tilt_x + tilt_y * tilt_y)
        sums = (
            _on_each_corner(area),
            _on_each_corner(volume),
            volume * diagonal,
            _on_each_corner(area * steep),
        )
        add_to_records(nodes.sums, column.corners, sums, share.nodes)


@inline
def describe_nodes(
    pressure: Pressure, share: Share, gravity: float, was_breaking: bool, lead: float, dt: float
) -> None:
    """Completes the residual and the operator's diagonal, and decides where the water is hydrostatic."""
    nodes = pressure.nodes
    for chunk in range(*share.chunks):
        breaking, floor = False, 0.0 * load(nodes.area[0])
        for group in range(chunk * (CHUNK // GROUP), (chunk + 1) * (CHUNK // GROUP)):
            area, volume, diagonal, steep = load_records(nodes.sums[group])
            inverse_area = 1.0 / maximum(area, TINY)
            depth, steep = volume * inverse_area, steep * inverse_area
            residual, coming = load_modes(nodes.residual[group])
            water = area, depth, steep, coming * inverse_area
            hydrostatic, reach = settle_fallback(nodes, group, gravity, water, was_breaking, dt)
            breaking |= anywhere(reach > 0.0)

            # The kick leads by a share of this flux's change. With that, the next step's flow suits its bed.
            flux = load(nodes.bed_flux[group])
            if dt:
                flux = (coming + lead * flux) * (1 / (1 + lead))
                store(nodes.bed_flux[group], flux)
            inertia, zero = spread(STIFFNESS, area / maximum(depth, TINY)), 0.0 * area
            trial = load_modes(nodes.trial[group])[0]
            residual = residual + spread(AT_BED, flux) - inertia * trial
            scale = where(hydrostatic, 0.0, 1.0 / (inertia + diagonal))
            store_modes(nodes.residual[group], where(hydrostatic, 0.0, flushed(residual)), zero)
            store_modes(nodes.inertia[group], inertia, zero)
            store_modes(nodes.scale[group], scale, zero)
            floor = floor + _ROUNDING**2 * total(inertia * trial * trial) + _STILL**2 * volume
        pressure.partial[BREAKING, chunk], pressure.partial[FLOOR, chunk] = breaking, sum_of_lanes(floor)
