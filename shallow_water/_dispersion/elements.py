"""Laplace's equation over one block's columns of water: linear elements in plan, times the profiles.

A mode follows the surface and the bed, so its gradient at a fixed height gains a part from their tilts.
"""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._dispersion import profiles
from shallow_water._dispersion.layout import Column
from shallow_water._dispersion.profiles import AT_BED, MEAN, STIFFNESS, Modes, dot, mix, spread
from shallow_water._memory import gather_records, load
from shallow_water._simd import Cells, Sides, on_sides, rows_of, total

Field = tuple[Modes, Modes, Modes]  # in a cell: the value, and its gradient along x and y


@inline
def field_in(column: Column, records: np.ndarray) -> tuple[Field, Sides]:
    """Also the records' fourth value at each corner."""
    first, second, third, spare = gather_records(records, column.corners)
    along_x, along_y = load(column.gradient_x), load(column.gradient_y)
    return (
        on_sides(total(first), total(second), total(third)) * (1 / 3),
        on_sides(total(first * along_x), total(second * along_x), total(third * along_x)),
        on_sides(total(first * along_y), total(second * along_y), total(third * along_y)),
    ), spare


@inline
def on_corners(column: Column, weights: Field) -> tuple[Sides, Sides, Sides]:
    """The transpose of ``field_in``: for each mode, what each corner gets."""
    value, x, y = rows_of(weights[0] * (1 / 3)), rows_of(weights[1]), rows_of(weights[2])
    along_x, along_y = load(column.gradient_x), load(column.gradient_y)
    return (
        value[0] + x[0] * along_x + y[0] * along_y,
        value[1] + x[1] * along_x + y[1] * along_y,
        value[2] + x[2] * along_x + y[2] * along_y,
    )


@inline
def _tilts(column: Column) -> tuple[Cells, Cells, Cells, Cells]:
    return (
        load(column.surface_tilt_x),
        load(column.surface_tilt_y),
        load(column.depth_tilt_x),
        load(column.depth_tilt_y),
    )


@inline
def mean_gradient(column: Column, field: Field) -> tuple[Cells, Cells]:
    """Over the depth."""
    surface_x, surface_y, depth_x, depth_y = _tilts(column)
    mean, at_bed = dot(MEAN, field[0]), dot(AT_BED, field[0])
    return (
        dot(MEAN, field[1]) + mean * depth_x + at_bed * (surface_x - depth_x),
        dot(MEAN, field[2]) + mean * depth_y + at_bed * (surface_y - depth_y),
    )


@inline
def work_of_current(column: Column, u: Cells, v: Cells) -> Field:
    """The transpose of ``mean_gradient``."""
    surface_x, surface_y, depth_x, depth_y = _tilts(column)
    deepening = u * depth_x + v * depth_y
    climbing = u * surface_x + v * surface_y - deepening
    return spread(MEAN, deepening) + spread(AT_BED, climbing), spread(MEAN, u), spread(MEAN, v)


@inline
def work_of_gradient(column: Column, field: Field) -> Field:
    """The mean over depth of the field's horizontal gradient times that of each mode."""
    value, x, y = field
    surface_x, surface_y, depth_x, depth_y = _tilts(column)
    with_surface, with_depth = mix(profiles.PSI_D, value), mix(profiles.S_PSI_D, value)
    return (
        mix(profiles.D_PSI, x * surface_x + y * surface_y)
        - mix(profiles.S_D_PSI, x * depth_x + y * depth_y)
        + value * spread(STIFFNESS, surface_x * surface_x + surface_y * surface_y)
        - mix(profiles.S_D_D, value) * (2.0 * (surface_x * depth_x + surface_y * depth_y))
        + mix(profiles.S_S_D_D, value) * (depth_x * depth_x + depth_y * depth_y),
        x + with_surface * surface_x - with_depth * depth_x,
        y + with_surface * surface_y - with_depth * depth_y,
    )
