"""The arrays that the kernels work on. Cells are stored in blocks, each one SIMD register wide."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

PACK_BYTES = 64  # One cache line, and one AVX-512 register.
TINY = 1e-18  # Keeps a denominator from zero; its square is still a normal single.


def block_type(fields: list[tuple[str, DTypeLike, tuple[int, ...]]]) -> np.dtype:
    """All that one block needs side by side, in whole cache lines: one stream for the prefetcher."""
    packed = np.dtype(fields)
    padding = -packed.itemsize % PACK_BYTES
    return np.dtype([*fields, ("padding", np.uint8, (padding,))]) if padding else packed


def geometry_type(dtype: DTypeLike) -> np.dtype:
    """Side k joins corners k and k + 1."""
    lanes = lanes_of(dtype)
    sides = (3, lanes)
    return block_type(
        [
            ("first_weights", dtype, sides),  # give the rise to side 0 from the differences to neighbours
            ("second_weights", dtype, sides),  # the same for side 1; the three rises sum to zero
            ("normal_x", dtype, sides),  # outward, of unit length
            ("normal_y", dtype, sides),
            ("length", dtype, sides),
            ("inverse_area", dtype, (lanes,)),
            ("neighbours", np.uint32, sides),  # the cell across each side; on the boundary, the cell itself
            ("twins", np.uint32, sides),  # where that cell's view of the same side lies in `RingBuffer.sides`
            ("is_wall", f"uint{lanes}", (3,)),  # a bit for each lane
            ("is_open", f"uint{lanes}", (3,)),
        ]
    )


def extremes_type(dtype: DTypeLike) -> np.dtype:
    names = ["elevation", "depth", "squared_speed", "arrival_time", "initial_surface", "initial_depth"]
    names += ["momentum_flux", "negated_elevation"]
    return block_type([(name, dtype, (lanes_of(dtype),)) for name in names])


# In annotations: one element of an array of those types.
Geometry = Any
Extremes = Any


class Grid(NamedTuple):
    geometry: np.ndarray  # (blocks,)
    corners: np.ndarray  # (blocks, 3, lanes) node numbers
    sea_rows: np.ndarray  # (blocks, 3, lanes) for an open side, its row of `Sea.outside`
    bandwidth: int  # no neighbour lies more blocks away than this
    slots: int  # of the ring: a power of two that holds a batch and its neighbours, or else every block


class Physics(NamedTuple):
    gravity: float
    drag: np.ndarray  # (blocks, lanes) g n², or no blocks without friction
    coriolis: np.ndarray  # (blocks, lanes) f, or no blocks on a plane that does not turn
    dry_depth: float  # shallower water is reported as dry
    film_depth: float  # shallower water is brought to rest
    arrival_threshold: float
    cfl: float


class Flow(NamedTuple):
    """The first axis holds two copies: a step reads one and writes the other."""

    cells: np.ndarray  # (2, blocks, lanes, 4) records of level, depth, u, v
    bed: np.ndarray  # (2, blocks, 3, lanes) at the middle of each side; one copy if it never moves


class RingBuffer(NamedTuple):
    """One thread's reconstruction at the half step, for the blocks around the one being updated."""

    sides: np.ndarray  # (slots, 3, lanes, 4) records of depth, u, v and the volume that may leave
    source_x: np.ndarray  # (slots, lanes) the forces within the cell: the surface's slope, and Coriolis
    source_y: np.ndarray


def lanes_of(dtype: DTypeLike) -> int:
    return PACK_BYTES // np.dtype(dtype).itemsize


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line, so that no pack straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + PACK_BYTES, np.uint8)
    start = -raw.ctypes.data % PACK_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def in_blocks(values: np.ndarray, lanes: int) -> np.ndarray:
    """A view of (cells,) or (cells, 3), in whole blocks, as (blocks, lanes) or (blocks, 3, lanes)."""
    return np.moveaxis(values.reshape(-1, lanes, *values.shape[1:]), 1, -1)


def make_ring(slots: int, dtype: DTypeLike) -> RingBuffer:
    lanes = lanes_of(dtype)
    return RingBuffer(
        aligned((slots, 3, lanes, 4), dtype), *(aligned((slots, lanes), dtype) for _ in range(2))
    )
