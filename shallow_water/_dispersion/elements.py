"""Laplace's equation over one block's columns of water: linear elements in plan, times the profiles.

A mode follows the surface and the bed, so its gradient at a fixed height gains a part from their tilts.
"""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._dispersion.layout import Column
from shallow_water._dispersion.profiles import (
    AT_BED,
    MEAN,
    SHEAR_ACROSS,
    SHEAR_BACK,
    SHEAR_UPRIGHT,
    Modes,
    dot,
    mix,
    spread,
)
from shallow_water._memory import gather_records, load
from shallow_water._simd import Cells, Sides, on_sides, rows_of, total

Field = tuple[Modes, Modes, Modes]  # in a cell: the value, and its gradient along x and y


@inline
def field_in(column: Column, records: np.ndarray) -> Field:
    first, second, third, _ = gather_records(records, column.corners)
    along_x, along_y = load(column.gradient_x), load(column.gradient_y)
    return (
        on_sides(total(first), total(second), total(third)) * (1 / 3),
        on_sides(total(first * along_x), total(second * along_x), total(third * along_x)),
        on_sides(total(first * along_y), total(second * along_y), total(third * along_y)),
    )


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
        load(column.bed_tilt_x),
        load(column.bed_tilt_y),
    )


@inline
def mean_gradient(column: Column, field: Field) -> tuple[Cells, Cells]:
    """Over the depth."""
    surface_x, surface_y, bed_x, bed_y = _tilts(column)
    mean = dot(MEAN, field[0])
    excess = dot(AT_BED, field[0]) - mean
    return (
        dot(MEAN, field[1]) + mean * surface_x + excess * bed_x,
        dot(MEAN, field[2]) + mean * surface_y + excess * bed_y,
    )


@inline
def work(column: Column, sheared: Field, u: Cells, v: Cells) -> Field:
    """On each mode: of the shear in the gradient of ``sheared``, and of a current that is even over depth.

    The shear ignores the surface's tilt, which would make the shortest waves of a fine mesh grow.
    """
    value, x, y = sheared
    surface_x, surface_y, bed_x, bed_y = _tilts(column)
    steepened = mix(SHEAR_ACROSS, value)
    return (
        mix(SHEAR_BACK, x * bed_x + y * bed_y)
        + mix(SHEAR_UPRIGHT, value) * (bed_x * bed_x + bed_y * bed_y)
        + spread(MEAN, u * (surface_x - bed_x) + v * (surface_y - bed_y))
        + spread(AT_BED, u * bed_x + v * bed_y),
        x + steepened * bed_x + spread(MEAN, u - dot(MEAN, x)),
        y + steepened * bed_y + spread(MEAN, v - dot(MEAN, y)),
    )
