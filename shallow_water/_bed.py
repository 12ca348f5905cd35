"""The moving bed: the motions that a caller can give, and the kernels that apply them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shallow_water import _checks as check
from shallow_water._compile import inline, kernel
from shallow_water._knots import bracket, subdivided

_STEPS_PER_SLIDE_LENGTH = 4  # At the least, so that a slide faster than the waves skips no water.
_GAUSSIAN_CUTOFF = 50.0  # squared slide lengths. exp(−50) is below rounding, and the series fails far beyond.
_TAYLOR_TERMS, _SQUARINGS = 9, 8  # Together they give exp to 1e-13.
# With dispersion, a bed that rose in an instant would give the water an unbounded speed. So a rise takes at
# least this many √(h/g), which weakens a wave of kh = 3 by 0.1%. One that is slowed is no faster than √(gh).
_SHORTEST_RISE = 0.1
_MOVING = 0.1  # of the greatest change. That h is the deepest where the bed changes by more.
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


class BedMotion(ABC):
    """What the solver asks of a bed motion."""

    @abstractmethod
    def _checked(self, nodes: int) -> BedMotion:
        """A copy whose arrays the kernels can read, or a ValueError."""

    @abstractmethod
    def _on(self, bed: np.ndarray) -> Motion:
        """This motion of a still bed."""

    @abstractmethod
    def _stops(self) -> np.ndarray:
        """Times that steps must land on, so that no part of the motion falls between two steps."""

    @abstractmethod
    def _starts_early(self) -> bool:
        """Whether some of it is over by t = 0."""

    def _eased(self, bed: np.ndarray, gravity: float) -> BedMotion:
        """The same, but with no jump that is all but instant. ``bed`` is measured from the water's level."""
        return self


class _StillBed(BedMotion):
    def _checked(self, nodes: int) -> BedMotion:
        return self

    def _on(self, bed: np.ndarray) -> Motion:
        return Motion(bed, bed.copy())

    def _stops(self) -> np.ndarray:
        return _NONE

    def _starts_early(self) -> bool:
        return False


@dataclass(frozen=True)
class GaussianSlide(BedMotion):
    """A travelling hump, which adds ``amplitude * exp(-(position - travel(t))**2)`` to the bed.

    The slide of Liu, Lynett and Synolakis (2003) has this form, with ξ as position and τ as travel.

    Attributes:
        amplitude: (nodes,) the slide's thickness when its crest is at each node, m.
        position: (nodes,) each node's place along the track, in slide lengths.
        times: (knots,) increasing, s.
        travel: (knots,) the crest's place along the track, in slide lengths. It is linear between
            ``times`` and constant beyond them.
    """

    amplitude: np.ndarray
    position: np.ndarray
    times: np.ndarray
    travel: np.ndarray

    def _checked(self, nodes: int) -> GaussianSlide:
        times = check.knots("bed_motion.times", self.times)
        return GaussianSlide(
            check.numbers("bed_motion.amplitude", self.amplitude, (nodes,)),
            check.numbers("bed_motion.position", self.position, (nodes,)),
            times,
            check.numbers("bed_motion.travel", self.travel, times.shape),
        )

    def _on(self, bed: np.ndarray) -> Motion:
        return Motion(bed, bed.copy(), self.times, self.travel, self.amplitude, self.position)

    def _stops(self) -> np.ndarray:
        return subdivided(self.times, self.travel, 1 / _STEPS_PER_SLIDE_LENGTH)

    def _eased(self, bed: np.ndarray, gravity: float) -> GaussianSlide:
        sizes, travel = np.abs(self.amplitude), np.abs(np.diff(self.travel))
        return replace(
            self, times=_spaced(self.times, travel, sizes.max() or 1, _deepest(bed, sizes), gravity)
        )

    def _starts_early(self) -> bool:
        return bool(self.amplitude.any()) and (
            len(self.times) == 1 or _changes_early(self.times, self.travel)
        )


@dataclass(frozen=True)
class BedSnapshots(BedMotion):
    """Any motion of the bed, as its uplift at a few times.

    The water starts over the bed as it is at t = 0, so only a change after that makes a wave. A single
    snapshot, or a change before t = 0, is refused unless the initial surface or velocity carries its wave.

    Attributes:
        times: (knots,) increasing, s.
        uplifts: (knots, nodes) added to the bed, m. It is linear between ``times`` and constant beyond them.
    """

    times: np.ndarray
    uplifts: np.ndarray

    def _checked(self, nodes: int) -> BedSnapshots:
        times = check.knots("bed_motion.times", self.times)
        return BedSnapshots(times, check.numbers("bed_motion.uplifts", self.uplifts, (len(times), nodes)))

    def _on(self, bed: np.ndarray) -> Motion:
        return Motion(bed, bed.copy(), self.times, uplifts=self.uplifts)

    def _stops(self) -> np.ndarray:
        return self.times

    def _starts_early(self) -> bool:
        return bool(self.uplifts.any()) and (len(self.times) == 1 or _changes_early(self.times, self.uplifts))

    def _eased(self, bed: np.ndarray, gravity: float) -> BedSnapshots:
        rise = np.ptp(self.uplifts, axis=0).max() or 1
        changes = (np.abs(after - before) for before, after in pairwise(self.uplifts))
        shares = np.reshape([(change.max() / rise, _deepest(bed, change)) for change in changes], (-1, 2))
        return replace(self, times=_spaced(self.times, shares[:, 0], rise, shares[:, 1], gravity))


def _deepest(bed: np.ndarray, change: np.ndarray) -> float:
    return float(-bed[change > _MOVING * change.max()].min(initial=0.0))


def _spaced(
    times: np.ndarray, shares: np.ndarray, rise: float, depths: ArrayLike, gravity: float
) -> np.ndarray:
    """Puts off knots that come too soon; later ones catch up. Each interval has its share of the rise."""
    fall = shares * np.sqrt(np.divide(depths, gravity))
    is_sudden = np.diff(times) < _SHORTEST_RISE * fall
    shortest = is_sudden * fall * np.maximum(_SHORTEST_RISE, rise / np.maximum(depths, rise))
    times = times.copy()
    for knot, interval in enumerate(shortest, 1):
        times[knot] = max(times[knot], times[knot - 1] + interval, np.nextafter(times[knot - 1], np.inf))
    return times


def _changes_early(times: np.ndarray, values: np.ndarray) -> bool:
    return bool(np.diff(values[: np.searchsorted(times, 0.0) + 1], axis=0).any())


def check_makes_its_wave(motion: BedMotion) -> None:
    """For water that starts level and at rest, and so holds no wave from an earlier motion."""
    if motion._starts_early():
        raise ValueError(
            "bed_motion is given at one time only, or moves before t = 0. The water starts level over the "
            "bed as it is at t = 0, so that motion would make no wave. Give a sudden uplift as zeros at "
            "t = 0 and the uplift a moment later: BedSnapshots([0, 1e-3], [0 * uplift, uplift])"
        )


def checked_motion(motion: BedMotion | None, nodes: int) -> BedMotion:
    if motion is None:
        return _StillBed()
    if not isinstance(motion, BedMotion):
        raise TypeError("bed_motion must be a shallow_water.GaussianSlide or BedSnapshots")
    return motion._checked(nodes)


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


@kernel
def set_initial_bed(motion: Motion, corners: np.ndarray, bed: np.ndarray) -> None:
    if len(motion.times):
        move_nodes(motion, 0.0, 0, len(motion.node_bed))
    interpolate_bed(corners, motion.node_bed, bed, 0, len(bed))
