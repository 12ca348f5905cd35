"""The motions of the bed that a caller can give."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from shallow_water import _checks as check
from shallow_water._bed_kernels import Motion, move_all_nodes
from shallow_water._knots import subdivided

_STEPS_PER_SLIDE_LENGTH = 4  # At the least, so that a slide faster than the waves skips no water.
_ROUNDS_PER_SLIDE_LENGTH = 16  # A line between two such times is within 0.4% of a Gaussian.
# With dispersion, a bed that rose in an instant would give the water an unbounded speed. So a rise takes at
# least this many √(h/g), which weakens a wave of kh = 3 by 0.1%. One that is slowed is no faster than √(gh).
_SHORTEST_RISE = 0.1
_MOVING = 0.1  # of the greatest change. That h is the deepest where the bed changes by more.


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

    def _linear_stops(self) -> np.ndarray:
        """Times between which it is all but linear, as it is taken to be in a round of local steps."""
        return self._stops()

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
        return np.empty(0)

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

    def _linear_stops(self) -> np.ndarray:
        return subdivided(self.times, self.travel, 1 / _ROUNDS_PER_SLIDE_LENGTH)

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
        rise = np.ptp(self.uplifts, axis=0).max()
        return replace(self, times=_eased_times(self.times, self.uplifts, rise, bed, gravity))


@dataclass(frozen=True)
class SparseUplift(BedMotion):
    """Any motion of the bed, held only where and when it moves: each node has its own few knots.

    A node's uplift is linear between its knots and constant beyond them; with none it is 0. As for
    ``BedSnapshots``, only a change after t = 0 makes a wave.

    Attributes:
        times: (knots,) increasing, s.
        counts: (nodes,) how many entries each node has. Those of node 0 come first, then those of node 1.
        knots: (entries,) indices into ``times``, which increase within a node.
        uplifts: (entries,) added to the bed, m.
    """

    times: np.ndarray
    counts: np.ndarray
    knots: np.ndarray
    uplifts: np.ndarray

    def _checked(self, nodes: int) -> SparseUplift:
        times = check.knots("bed_motion.times", self.times)
        counts = check.whole_numbers("bed_motion.counts", self.counts, nodes, len(times))
        knots = check.whole_numbers("bed_motion.knots", self.knots, counts.sum(), len(times) - 1)
        if (np.diff(np.repeat(np.arange(nodes), counts) * len(times) + knots) <= 0).any():
            raise ValueError("bed_motion.knots must increase within each node")
        return SparseUplift(
            times, counts, knots, check.numbers("bed_motion.uplifts", self.uplifts, knots.shape)
        )

    def _on(self, bed: np.ndarray) -> Motion:
        starts, own_times = np.append(0, np.cumsum(self.counts)), self.times[self.knots]
        return Motion(
            bed, bed.copy(), self.times, starts=starts, own_times=own_times, own_uplifts=self.uplifts
        )

    def _stops(self) -> np.ndarray:
        return self.times

    def _at(self, times: np.ndarray) -> Iterator[np.ndarray]:
        motion = self._on(np.zeros(len(self.counts)))
        for time in times:
            move_all_nodes(motion, time)
            yield motion.node_bed.copy()

    def _starts_early(self) -> bool:
        first, at_start = self._at(np.array([self.times[0], 0.0]))
        return bool(first.any() if len(self.times) == 1 else (first != at_start).any())

    def _eased(self, bed: np.ndarray, gravity: float) -> SparseUplift:
        rise = np.abs(self.uplifts).max(initial=0)
        return replace(self, times=_eased_times(self.times, self._at(self.times), rise, bed, gravity))


def _eased_times(
    times: np.ndarray, uplifts: Iterable[np.ndarray], rise: float, bed: np.ndarray, gravity: float
) -> np.ndarray:
    rise, changes = rise or 1, (np.abs(after - before) for before, after in pairwise(uplifts))
    shares = np.reshape([(change.max() / rise, _deepest(bed, change)) for change in changes], (-1, 2))
    return _spaced(times, shares[:, 0], rise, shares[:, 1], gravity)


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
        raise TypeError("bed_motion must be a shallow_water.GaussianSlide or BedSnapshots, or a SparseUplift")
    return motion._checked(nodes)
