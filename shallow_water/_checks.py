"""Checks on what a caller gives. Each returns the value in the form that the solver uses."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def _check_shape(name: str, array: np.ndarray, shape: tuple[int | None, ...]) -> None:
    if array.ndim != len(shape) or any(
        n not in (None, size) for n, size in zip(shape, array.shape, strict=True)
    ):
        expected = str(shape).replace("None", "any")
        raise ValueError(f"{name} has shape {array.shape}, where {expected} is needed")


def numbers(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> np.ndarray:
    """Finite doubles, in the one memory layout that the kernels are compiled for."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values")
    array = np.require(values, np.float64, ["C", "W", "A", "E"])
    _check_shape(name, array, shape)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite at index {np.argwhere(~np.isfinite(array))[0].tolist()}")
    return array


def per_cell(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """A value for each cell, or one for all."""
    uniform = np.ndim(values) == len(shape) - 1
    return np.broadcast_to(numbers(name, values, shape[1:] if uniform else shape), shape)


def node_numbers(name: str, values: ArrayLike, columns: int, nodes: int) -> np.ndarray:
    array = np.asarray(values)
    if array.size == 0:
        return np.empty((0, columns), np.int64)
    _check_shape(name, array, (None, columns))
    if array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= nodes:
        raise ValueError(f"{name} must hold whole node numbers from 0 to {nodes - 1}")
    return array.astype(np.int64, copy=False)


def whole_numbers(name: str, values: ArrayLike, length: int, most: int) -> np.ndarray:
    array = np.asarray(values)
    _check_shape(name, array, (int(length),))
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() > most):
        raise ValueError(f"{name} must hold whole numbers from 0 to {most}")
    return array.astype(np.int64)


def positive(name: str, value: float) -> float:
    if not 0 < value < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def knots(name: str, values: ArrayLike) -> np.ndarray:
    times = numbers(name, values, (None,))
    if len(times) == 0 or (np.diff(times) <= 0).any():
        raise ValueError(f"{name} must hold at least one time, and increase")
    return times
