"""The moving bed as the kernels read it, and the kernels that move it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallow_water._compile import inline, kernel
from shallow_water._knots import bracket
from shallow_water._memory import load
from shallow_water._simd import Sides

_GAUSSIAN_CUTOFF = 50.0  # squared slide lengths. exp(−50) is below rounding, and the series fails far beyond.
_TAYLOR_TERMS, _SQUARINGS = 9, 8  # Together they give exp to 1e-13.
_NONE = np.empty(0)


class Motion(NamedTuple):
    """The bed as the kernels read it. A motion fills the arrays that it needs, and the rest stay empty."""

    still_bed: np.ndarray  # (nodes,)
    node_bed: np.ndarray  # (nodes,) written at each step
    times: np.ndarray = _NONE
    travel: np.ndarray = _NONE
    amplitude: np.ndarray = _NONE
    position: np.ndarray = _NONE
    uplifts: np.ndarray = np.empty((0, 0))
    starts: np.ndarray = np.empty(0, np.int64)  # (nodes + 1,) each node's range of the next two
    own_times: np.ndarray = _NONE
    own_uplifts: np.ndarray = _NONE


@inline
def _gaussian(distance: float) -> float:
    """exp(−distance²), as a Taylor series squared many times: unlike libm's, this vectorises."""
    x = -min(distance * distance, _GAUSSIAN_CUTOFF) / (1 << _SQUARINGS)
    value = 1.0
    for order in range(_TAYLOR_TERMS, 0, -1):
        value = 1.0 + value * (x * (1.0 / order))
    for _ in range(_SQUARINGS):
        value *= value
    return value


@inline
def move_nodes(motion: Motion, time: float, start: int, stop: int) -> None:
    before, after, fraction = bracket(motion.times, time)
    still, moved = motion.still_bed[start:stop], motion.node_bed[start:stop]
    if len(motion.travel):
        travel = motion.travel[before] + fraction * (motion.travel[after] - motion.travel[before])
        amplitude, position = motion.amplitude[start:stop], motion.position[start:stop]
        for node in range(len(moved)):
            moved[node] = still[node] + amplitude[node] * _gaussian(position[node] - travel)
    elif len(motion.starts):
        for node in range(start, stop):
            own = slice(motion.starts[node], motion.starts[node + 1])
            if own.stop > own.start:
                before, after, fraction = bracket(motion.own_times[own], time)
                low, high = motion.own_uplifts[own][before], motion.own_uplifts[own][after]
                motion.node_bed[node] = motion.still_bed[node] + (low + fraction * (high - low))
    else:
        earlier, later = motion.uplifts[before][start:stop], motion.uplifts[after][start:stop]
        for node in range(len(moved)):
            moved[node] = still[node] + (earlier[node] + fraction * (later[node] - earlier[node]))


@inline
def interpolate_bed(
    corners: np.ndarray, node_bed: np.ndarray, bed: np.ndarray, start: int, stop: int
) -> None:
    for block in range(start, stop):
        for cell in range(corners.shape[2]):
            first = node_bed[corners[block, 0, cell]]
            second = node_bed[corners[block, 1, cell]]
            third = node_bed[corners[block, 2, cell]]
            bed[block, 0, cell] = 0.5 * (first + second)
            bed[block, 1, cell] = 0.5 * (second + third)
            bed[block, 2, cell] = 0.5 * (third + first)


@inline
def bed_between(beds: np.ndarray, next_beds: np.ndarray, block: int, fraction: float) -> Sides:
    bed = load(beds[block])
    return bed + fraction * (load(next_beds[block]) - bed)


@kernel
def move_all_nodes(motion: Motion, time: float) -> None:
    move_nodes(motion, time, 0, len(motion.node_bed))


@kernel
def set_initial_bed(motion: Motion, corners: np.ndarray, bed: np.ndarray) -> None:
    if len(motion.times):
        move_nodes(motion, 0.0, 0, len(motion.node_bed))
    interpolate_bed(corners, motion.node_bed, bed, 0, len(bed))
