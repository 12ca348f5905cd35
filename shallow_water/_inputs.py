"""What a caller gives and gets, and the checks on it. SI units, z upward."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


class SolverError(RuntimeError):
    """A run could not be finished: it ran out of time, or the flow stopped being finite."""


class GaugeOutsideMesh(ValueError):
    def __init__(self, index: int, x: float, y: float) -> None:
        super().__init__(index, x, y)
        self.index, self.x, self.y = index, x, y

    def __str__(self) -> str:
        return f"gauge {self.index} at ({self.x:.10g}, {self.y:.10g}) lies outside the mesh"


@dataclass(frozen=True)
class GaussianSlide:
    """Adds ``amplitude * exp(-(position - travel(t))**2)`` to the bed.

    ``travel`` is linear between ``times`` and constant beyond them.
    """

    amplitude: np.ndarray  # (nodes,) m
    position: np.ndarray  # (nodes,) in slide lengths
    times: np.ndarray  # (knots,) s
    travel: np.ndarray  # (knots,) in slide lengths


@dataclass(frozen=True)
class BedSnapshots:
    """Adds an uplift to the bed that is linear between ``times`` and constant beyond them."""

    times: np.ndarray  # (knots,) s
    uplifts: np.ndarray  # (knots, nodes) m


@dataclass(frozen=True)
class OpenBoundary:
    """Lets waves out, into a sea that keeps the median initial state of each connected stretch of edges."""

    edges: np.ndarray  # (edges, 2) nodes


@dataclass(frozen=True)
class WaveBoundary:
    """Prescribes the surface, linear between ``times``, and is open after the last of them."""

    edges: np.ndarray  # (edges, 2) nodes
    times: np.ndarray  # (knots,) s
    elevations: np.ndarray  # (knots,) m


@dataclass(frozen=True)
class Solution:
    """Cells and gauges are in the caller's order. NaN means dry; in a map of extremes, for the whole run."""

    time: np.ndarray  # (times,) s
    gauge_elevation: np.ndarray  # (times, gauges) m
    max_elevation: np.ndarray  # (cells,) m, at the centroid
    max_depth: np.ndarray  # (cells,) m, at the centroid
    max_speed: np.ndarray  # (cells,) m/s
    arrival_time: np.ndarray  # (cells,) s; NaN where no wave came
    surface: np.ndarray  # (cells,) m, at the centroid at the end
    depth: np.ndarray  # (cells,) m, volume over area at the end; 0 where there is no water
    velocity: np.ndarray  # (cells, 2) m/s at the end
    steps: int
    seconds: float  # wall time of the steps, without setting up or compiling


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


def positive(name: str, value: float) -> float:
    if not 0 < value < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def _knots(name: str, values: ArrayLike) -> np.ndarray:
    times = numbers(name, values, (None,))
    if len(times) == 0 or (np.diff(times) <= 0).any():
        raise ValueError(f"{name} must hold at least one time, and increase")
    return times


def checked_motion(
    motion: GaussianSlide | BedSnapshots | None, nodes: int
) -> GaussianSlide | BedSnapshots | None:
    if motion is None:
        return None
    if not isinstance(motion, GaussianSlide | BedSnapshots):
        raise TypeError("bed_motion must be a shallow_water.GaussianSlide or BedSnapshots")
    times = _knots("bed_motion.times", motion.times)
    if isinstance(motion, BedSnapshots):
        return BedSnapshots(times, numbers("bed_motion.uplifts", motion.uplifts, (len(times), nodes)))
    return GaussianSlide(
        numbers("bed_motion.amplitude", motion.amplitude, (nodes,)),
        numbers("bed_motion.position", motion.position, (nodes,)),
        times,
        numbers("bed_motion.travel", motion.travel, times.shape),
    )


def checked_boundary(boundary: OpenBoundary | WaveBoundary, nodes: int) -> OpenBoundary | WaveBoundary:
    if not isinstance(boundary, OpenBoundary | WaveBoundary):
        raise TypeError("a boundary must be a shallow_water.OpenBoundary or WaveBoundary")
    edges = node_numbers("a boundary's edges", boundary.edges, 2, nodes)
    if isinstance(boundary, OpenBoundary):
        return OpenBoundary(edges)
    times = _knots("a wave's times", boundary.times)
    return WaveBoundary(edges, times, numbers("a wave's elevations", boundary.elevations, times.shape))
