"""The arrays that the kernels work on. Cells are stored in blocks, each one SIMD register wide."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

PACK_BYTES = 64
TINY = 1e-18  # Keeps a denominator from zero; its square is still a normal single.


class Grid(NamedTuple):
    """Arrays are (blocks, 3, lanes) unless noted. Side k joins corners k and k + 1."""

    corners: np.ndarray  # node numbers
    neighbours: np.ndarray  # the cell across each side; on the boundary, the cell itself
    twins: np.ndarray  # where that cell's view of the same side lies in `Ring.sides`
    outside: np.ndarray  # for an open side, its row of `Forcing.outside`
    is_wall: np.ndarray  # (blocks, 3), a bit for each lane
    is_open: np.ndarray  # the same
    normal_x: np.ndarray  # outward, of unit length
    normal_y: np.ndarray
    length: np.ndarray
    weight_x: np.ndarray  # least squares: a gradient is the weighted sum of differences to neighbours
    weight_y: np.ndarray
    offset_x: np.ndarray
    offset_y: np.ndarray
    inverse_area: np.ndarray  # (blocks, lanes)
    reach: int  # no neighbour lies more blocks away than this


class Physics(NamedTuple):
    gravity: float
    drag: np.ndarray  # (blocks, lanes) g n², or no blocks without friction
    dry_depth: float  # shallower water is reported as dry
    film_depth: float  # shallower water is brought to rest
    arrival_threshold: float
    cfl: float


class Flow(NamedTuple):
    """The first axis holds two copies: a step reads one and writes the other."""

    cells: np.ndarray  # (2, blocks, lanes, 4) records of level, depth, u, v
    bed: np.ndarray  # (2, blocks, 3, lanes) at the middle of each side; one copy if it never moves


class Ring(NamedTuple):
    """One thread's reconstruction at the half step, for the blocks around the one being updated."""

    sides: np.ndarray  # (slots, 3, lanes, 4) records of depth, u, v and the volume that may leave
    push_x: np.ndarray  # (slots, lanes) the force of the surface's slope within the cell
    push_y: np.ndarray


class Extremes(NamedTuple):
    """Each is (blocks, lanes)."""

    elevation: np.ndarray
    depth: np.ndarray
    squared_speed: np.ndarray
    arrival_time: np.ndarray
    initial_surface: np.ndarray


def lanes_of(dtype: DTypeLike) -> int:
    return PACK_BYTES // np.dtype(dtype).itemsize


def aligned(shape: tuple[int, ...], dtype: DTypeLike, fill: float = 0) -> np.ndarray:
    """An array that starts on a cache line, so that no pack straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + PACK_BYTES, np.uint8)
    start = -raw.ctypes.data % PACK_BYTES
    array = raw[start : start + size].view(dtype).reshape(shape)
    array[...] = fill
    return array


def to_blocks(values: np.ndarray, lanes: int, dtype: DTypeLike) -> np.ndarray:
    """(cells,) or (cells, 3), in whole blocks, to (blocks, lanes) or (blocks, 3, lanes)."""
    grouped = np.moveaxis(values.reshape(-1, lanes, *values.shape[1:]), 1, -1)
    blocks = aligned(grouped.shape, dtype)
    blocks[...] = grouped
    return blocks


def make_ring(slots: int, dtype: DTypeLike) -> Ring:
    lanes = lanes_of(dtype)
    return Ring(aligned((slots, 3, lanes, 4), dtype), *(aligned((slots, lanes), dtype) for _ in range(2)))
