"""How the pressure varies with s, the share of the depth that lies above a point.

With s and s² long waves obey the equations of Green and Naghdi. The third profile is a layer near the
surface, for short waves. With it the phase speed, and the share of a bed's motion that reaches the surface,
are within 1% of linear theory's up to kh = 7.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial

from shallow_water._compile import inline
from shallow_water._memory import load_records, store_records
from shallow_water._simd import Cells, Sides, on_sides, rows_of, where

Modes = Sides  # a pack whose three rows are the profiles
Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]

_NEGLIGIBLE = 1e-18  # Ahead of a wave the pressure dwindles, and would end in slow subnormal numbers.
_SURFACE_LAYER = 1 - Polynomial([1, -1]) ** 8
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(9)  # exact for the products of two profiles
_S, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2


def _integrals(first: list[Polynomial], second: list[Polynomial]) -> np.ndarray:
    return np.array([[_WEIGHTS @ (one(_S) * other(_S)) for other in second] for one in first])


def _modes() -> list[Polynomial]:
    """Sums of the profiles that are orthonormal, and have orthogonal slopes: a flat bed does not mix them."""
    shapes = [Polynomial([0, 1]), Polynomial([0, 0, 1]), _SURFACE_LAYER]
    slopes = [shape.deriv() for shape in shapes]
    unit = np.linalg.inv(np.linalg.cholesky(_integrals(shapes, shapes)))
    weights = np.linalg.eigh(unit @ _integrals(slopes, slopes) @ unit.T)[1].T @ unit
    modes = [
        sum((w * shape for w, shape in zip(row, shapes, strict=True)), Polynomial([0])) for row in weights
    ]
    return [np.sign(mode(1)) * mode for mode in modes]


def _vector(values: np.ndarray) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def _matrix(rows: np.ndarray) -> Matrix:
    return _vector(rows[0]), _vector(rows[1]), _vector(rows[2])


_MODES = _modes()
_SLOPES = [mode.deriv() for mode in _MODES]
MEAN = _vector(_integrals([Polynomial([1])], _MODES)[0])
AT_BED = _vector(np.array([mode(1) for mode in _MODES]))
STIFFNESS = _vector(_integrals(_SLOPES, _SLOPES).diagonal())  # the mean square of each one's slope
AT_SURFACE = _vector(np.array([slope(0) for slope in _SLOPES]))  # each one's slope there
# A tilted bed adds s times a mode's slope to its gradient. These are covariances over depth: of a mode with
# such a part, the same transposed, and of two such parts.
_TILTED = [Polynomial([0, 1]) * slope for slope in _SLOPES]
_ACROSS = _integrals(_MODES, _TILTED) - np.outer(MEAN, np.subtract(AT_BED, MEAN))
SHEAR_ACROSS, SHEAR_BACK = _matrix(_ACROSS), _matrix(_ACROSS.T)
SHEAR_UPRIGHT = _matrix(_integrals(_TILTED, _TILTED) - np.outer(*[np.subtract(AT_BED, MEAN)] * 2))


@inline
def dot(weights: Vector, modes: Modes) -> Cells:
    first, second, third = rows_of(modes)
    return weights[0] * first + weights[1] * second + weights[2] * third


@inline
def mix(matrix: Matrix, modes: Modes) -> Modes:
    return on_sides(dot(matrix[0], modes), dot(matrix[1], modes), dot(matrix[2], modes))


@inline
def spread(weights: Vector, value: Cells) -> Modes:
    return on_sides(weights[0] * value, weights[1] * value, weights[2] * value)


@inline
def flushed(value: Modes) -> Modes:
    return where(abs(value) > _NEGLIGIBLE, value, 0.0)


@inline
def load_modes(records: np.ndarray) -> tuple[Modes, Cells]:
    """The modes of a group of nodes, and their records' fourth value."""
    first, second, third, spare = load_records(records)
    return on_sides(first, second, third), spare


@inline
def store_modes(records: np.ndarray, modes: Modes, spare: Cells) -> None:
    first, second, third = rows_of(modes)
    store_records(records, (first, second, third, spare))
