"""What drives the water from outside: the moving bed, and the sea beyond open boundaries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shallow_water._compile import inline, kernel
from shallow_water._inputs import BedSnapshots, GaussianSlide, OpenBoundary, WaveBoundary

_STEPS_PER_SLIDE_LENGTH = 4
_STEPS_PER_WAVE_HEIGHT = 50
_MOST_STOPS_PER_KNOT = 10_000


class Motion(NamedTuple):
    """Either kind of bed motion; the other kind's arrays are empty."""

    still_bed: np.ndarray  # (nodes,)
    node_bed: np.ndarray  # (nodes,) written at each step
    times: np.ndarray
    travel: np.ndarray
    amplitude: np.ndarray
    position: np.ndarray
    uplifts: np.ndarray


class Sea(NamedTuple):
    outside: (
        np.ndarray
    )  # (open sides, 4) records of level, normal and tangential velocity, and 1 if prescribed
    still_level: np.ndarray  # (open sides,)
    waves: np.ndarray  # (waves, 4): each one's range of rows of `outside`, then of `times`
    times: np.ndarray
    elevations: np.ndarray


def make_motion(bed: np.ndarray, motion: GaussianSlide | BedSnapshots | None) -> Motion:
    none = np.empty(0)
    still = Motion(bed, bed.copy(), none, none, none, none, np.empty((0, 0)))
    if isinstance(motion, GaussianSlide):
        return still._replace(
            times=motion.times, travel=motion.travel, amplitude=motion.amplitude, position=motion.position
        )
    return still if motion is None else still._replace(times=motion.times, uplifts=motion.uplifts)


def make_sea(boundaries: Sequence[OpenBoundary | WaveBoundary], outside: np.ndarray) -> Sea:
    """``outside`` holds the initial state at the boundaries' edges, in their order."""
    ranges, waves, row, knot = [], [], 0, 0
    for boundary in boundaries:
        if isinstance(boundary, WaveBoundary):
            ranges.append((row, row + len(boundary.edges), knot, knot + len(boundary.times)))
            waves.append(boundary)
            knot += len(boundary.times)
        row += len(boundary.edges)
    return Sea(
        outside,
        outside[:, 0].copy(),
        np.array(ranges, np.int64).reshape(-1, 4),
        np.concatenate([np.empty(0), *(wave.times for wave in waves)]),
        np.concatenate([np.empty(0), *(wave.elevations for wave in waves)]),
    )


def _subdivide(times: np.ndarray, values: np.ndarray, longest: float) -> list[np.ndarray]:
    """Times between the knots at which the values have changed by about ``longest``."""
    pieces = np.minimum(np.abs(np.diff(values)) // longest, _MOST_STOPS_PER_KNOT).astype(int)
    return [
        np.linspace(times[knot], times[knot + 1], pieces[knot] + 1) for knot in np.flatnonzero(pieces > 1)
    ]


def stop_times(motion: Motion, sea: Sea, end_time: float) -> np.ndarray:
    """Times that steps must land on, so that no part of the forcing falls between two steps."""
    stops = [motion.times, sea.times, *_subdivide(motion.times, motion.travel, 1 / _STEPS_PER_SLIDE_LENGTH)]
    for first, last in sea.waves[:, 2:]:
        # Dry land sets no step of its own for a wave that rises on to it.
        if height := np.ptp(sea.elevations[first:last]):
            stops += _subdivide(
                sea.times[first:last], sea.elevations[first:last], height / _STEPS_PER_WAVE_HEIGHT
            )
    times = np.unique(np.concatenate(stops))
    return np.append(times[(times > 0) & (times < end_time)], end_time)


@inline
def bracket(times: np.ndarray, time: float) -> tuple[int, int, float]:
    """The knots on either side of a time, and its fraction of the way between; constant beyond the ends."""
    before, after = 0, len(times) - 1
    if time <= times[before]:
        return before, before, 0.0
    if time >= times[after]:
        return after, after, 0.0
    while after - before > 1:
        middle = (before + after) // 2
        if times[middle] <= time:
            before = middle
        else:
            after = middle
    return before, after, (time - times[before]) / (times[after] - times[before])


@inline
def _gaussian(distance: float) -> float:
    """exp(−distance²) to 1e-13, as a Taylor series squared eight times: unlike libm's, this vectorises."""
    x = -min(distance * distance, 50.0) / 256
    value = 1.0
    for order in range(9, 0, -1):
        value = 1.0 + value * (x * (1.0 / order))
    for _ in range(8):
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
    else:
        earlier, later = motion.uplifts[before][start:stop], motion.uplifts[after][start:stop]
        for node in range(len(moved)):
            moved[node] = still[node] + (earlier[node] + fraction * (later[node] - earlier[node]))


@inline
def lay_bed(corners: np.ndarray, node_bed: np.ndarray, bed: np.ndarray, start: int, stop: int) -> None:
    for block in range(start, stop):
        for cell in range(corners.shape[2]):
            first = node_bed[corners[block, 0, cell]]
            second = node_bed[corners[block, 1, cell]]
            third = node_bed[corners[block, 2, cell]]
            bed[block, 0, cell] = 0.5 * (first + second)
            bed[block, 1, cell] = 0.5 * (second + third)
            bed[block, 2, cell] = 0.5 * (third + first)


@kernel
def lay_initial_bed(motion: Motion, corners: np.ndarray, bed: np.ndarray) -> None:
    if len(motion.times):
        move_nodes(motion, 0.0, 0, len(motion.node_bed))
    lay_bed(corners, motion.node_bed, bed, 0, len(bed))


@inline
def set_waves(sea: Sea, time: float) -> None:
    for wave in range(len(sea.waves)):
        knots = slice(sea.waves[wave, 2], sea.waves[wave, 3])
        times, elevations = sea.times[knots], sea.elevations[knots]
        before, after, fraction = bracket(times, time)
        level = elevations[before] + fraction * (elevations[after] - elevations[before])
        prescribed = time <= times[-1]
        for row in range(sea.waves[wave, 0], sea.waves[wave, 1]):
            sea.outside[row, 0] = level if prescribed else sea.still_level[row]
            sea.outside[row, 3] = prescribed
