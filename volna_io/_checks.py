"""The error that every reader raises, and checks of arrays that name what is wrong."""

from __future__ import annotations

import numpy as np


class FormatError(ValueError):
    """A mesh, case or result is malformed, in memory or in a file; the message says how."""


def check_array(name: str, values: object, *shape: int | None, nan: bool = False) -> np.ndarray:
    """Requires finite numbers (or NaN, if allowed) of a shape in which None is any length."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise FormatError(f"{name} must hold numbers, not {type(values).__name__} ({array.dtype})")
    if array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True)):
        wanted = ", ".join("any" if length is None else str(length) for length in shape)
        raise FormatError(f"{name} has shape {array.shape}, not ({wanted})")
    bad = np.isinf(array) if nan else ~np.isfinite(array)
    if bad.any():
        raise FormatError(f"{name} is not finite in {bad.sum()} of {bad.size} values")
    return array


def check_uniform_or_by_cell(name: str, values: object, cells: int) -> np.ndarray:
    return check_array(name, values) if np.ndim(values) == 0 else check_array(name, values, cells)  # type: ignore[arg-type]


def check_positive(name: str, value: float) -> None:
    if check_array(name, value) <= 0:
        raise FormatError(f"{name} must be positive, not {value}")


def check_times(name: str, values: object) -> int:
    """Requires at least one time, in rising order, and gives their number."""
    times = check_array(name, values, None)
    if not times.size:
        raise FormatError(f"{name} is empty")
    if (times[1:] <= times[:-1]).any():
        raise FormatError(f"{name} must increase strictly")
    return times.size


def check_node_indices(name: str, values: object, columns: int, nodes: int) -> None:
    indices = check_array(name, values, None, columns)
    if indices.dtype.kind == "f":
        raise FormatError(f"{name} must hold whole numbers")
    if indices.size and (indices.min() < 0 or indices.max() >= nodes):
        raise FormatError(f"{name} must name nodes from 0 to {nodes - 1}")
