"""Motions of the bed. Each answers for itself: its uplift at a time, its span, and how it is stored."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from volna_io._checks import check_array, check_times

# Snapshots miss a motion by at most this share of its greatest uplift: well under any solver's own error.
_SNAPSHOT_TOLERANCE = 1e-3
_LEAST_INTERVALS = 32  # so that a motion which comes and goes between two knots is seen
_MOST_HALVINGS = 12  # a jump would otherwise be halved for ever
_SLIDE_SAMPLING = 0.25  # slide lengths; a line between such samples is within 2% of a Gaussian
_SLIDE_REACH = 4.0  # slide lengths; beyond this a Gaussian is below 1e-6 of its height
_AT_A_KNOT = 1e-3  # of the time between two knots; a sample nearer than this would repeat the knot


class Variable(NamedTuple):
    """Where a case file holds one field of a motion."""

    name: str
    dimensions: tuple[str, ...]
    units: str  # empty for counts and indices
    long_name: str


TIMES = Variable("motion_time", ("motion_time",), "s", "time since the start")


class BedMotion(ABC):
    """An uplift that is added to the bed, and is constant before the first of ``times`` and after the last.

    A motion of your own needs only ``times`` and ``uplift``. It is stored, and reaches every simulator,
    as snapshots.
    """

    kind: ClassVar[str] = ""
    """Its name in a case file and among a simulator's capabilities; empty if it has none."""
    _variables: ClassVar[dict[str, Variable]] = {}  # by field
    _format_version: ClassVar[int] = 1  # the first of a case that can hold it

    times: np.ndarray
    """(knots,) s. They must include each moment at which the motion changes abruptly."""

    @abstractmethod
    def uplift(self, time: float) -> np.ndarray:
        """(nodes,) m."""

    @property
    def span(self) -> tuple[float, float]:
        """When the bed starts and stops moving, s."""
        return float(self.times[0]), float(self.times[-1])

    def uplift_range(self) -> tuple[np.ndarray, np.ndarray]:
        """A lower and an upper bound on each node's uplift, m."""
        return self.as_snapshots().uplift_range()

    def sample_times(self, end_time: float) -> np.ndarray:
        """Times from 0 to ``end_time`` between which the uplift is linear, or nearly so."""
        return self._refined(self._knots(end_time))

    def on_nodes(self, carry: Callable[[np.ndarray], np.ndarray]) -> BedMotion:
        """The same motion on another mesh, to whose nodes ``carry`` takes values at this one's."""
        return self.as_snapshots().on_nodes(carry)

    def as_snapshots(self) -> BedSnapshots:
        """The motion from time 0 on, to within a thousandth of its greatest uplift."""
        times = self._refined(self.sample_times(max(self.span[1], 0.0)))
        return BedSnapshots(times, np.array([self.uplift(time) for time in times]))

    def storable(self) -> BedMotion:
        """Itself, or snapshots of it if a case file has no place for its kind."""
        return self if self.kind and self._variables else self.as_snapshots()

    def _check(self, nodes: int) -> None:
        check_times("the bed's times", self.times)
        check_array("the bed's uplift", self.uplift(self.span[1]), nodes)

    def _knots(self, end_time: float) -> np.ndarray:
        return np.unique(np.clip([0.0, end_time, *self.times], 0.0, end_time))

    def _refined(self, times: np.ndarray) -> np.ndarray:
        """Halves each interval until the uplift at its middle lies on the line between its ends."""
        parts = -(-_LEAST_INTERVALS // max(len(times) - 1, 1))
        times = np.interp(np.arange((len(times) - 1) * parts + 1) / parts, np.arange(len(times)), times)
        allowed = _SNAPSHOT_TOLERANCE * max(np.abs(self.uplift(time)).max() for time in times)

        def between(start: float, end: float, halvings: int) -> list[float]:
            middle = (start + end) / 2
            miss = self.uplift(middle) - (self.uplift(start) + self.uplift(end)) / 2
            if np.abs(miss).max() <= allowed or halvings == _MOST_HALVINGS:
                return []
            return [*between(start, middle, halvings + 1), middle, *between(middle, end, halvings + 1)]

        return np.union1d(times, [time for ends in pairwise(times) for time in between(*ends, 0)])


@dataclass(frozen=True)
class GaussianSlide(BedMotion):
    """A travelling hump: ``amplitude * exp(-(position - travel(t))**2)`` is added to the bed.

    ``travel`` is linear between ``times`` and constant beyond them.
    """

    amplitude: np.ndarray  # (nodes,) m
    position: np.ndarray  # (nodes,) along the track, in slide lengths
    times: np.ndarray  # (knots,) s
    travel: np.ndarray  # (knots,) in slide lengths

    kind: ClassVar[str] = "gaussian_slide"
    _variables: ClassVar[dict[str, Variable]] = {
        "times": TIMES,
        "amplitude": Variable("slide_amplitude", ("node",), "m", "greatest uplift"),
        "position": Variable("slide_position", ("node",), "1", "slide lengths along the track"),
        "travel": Variable("slide_travel", ("motion_time",), "1", "slide lengths travelled"),
    }

    def uplift(self, time: float) -> np.ndarray:
        return self.amplitude * np.exp(-((self.position - np.interp(time, self.times, self.travel)) ** 2))

    def uplift_range(self) -> tuple[np.ndarray, np.ndarray]:
        return np.minimum(self.amplitude, 0), np.maximum(self.amplitude, 0)

    def sample_times(self, end_time: float) -> np.ndarray:
        # Wherever the slide passes a mark along its track; the marks cover only the nodes that it can lift.
        lifted = self.position[self.amplitude != 0] if self.amplitude.any() else np.zeros(1)
        marks = np.arange(lifted.min() - _SLIDE_REACH, lifted.max() + _SLIDE_REACH, _SLIDE_SAMPLING)
        knots = self._knots(end_time)
        travel, times = np.interp(knots, self.times, self.travel), [knots]
        for leg in np.flatnonzero(np.diff(travel)):
            fractions = (marks - travel[leg]) / (travel[leg + 1] - travel[leg])
            inside = fractions[(fractions > _AT_A_KNOT) & (fractions < 1 - _AT_A_KNOT)]
            times.append(knots[leg] + inside * np.diff(knots)[leg])
        return np.unique(np.concatenate(times))

    def on_nodes(self, carry: Callable[[np.ndarray], np.ndarray]) -> GaussianSlide:
        return replace(self, amplitude=carry(self.amplitude), position=carry(self.position))

    def _check(self, nodes: int) -> None:
        check_array("the slide's amplitude", self.amplitude, nodes)
        check_array("the slide's position", self.position, nodes)
        check_array("the slide's travel", self.travel, check_times("the slide's times", self.times))


@dataclass(frozen=True)
class BedSnapshots(BedMotion):
    """Uplift of the bed, linear between ``times`` and constant beyond them."""

    times: np.ndarray  # (knots,) s
    uplifts: np.ndarray  # (knots, nodes) m

    kind: ClassVar[str] = "snapshots"
    _variables: ClassVar[dict[str, Variable]] = {
        "times": TIMES,
        "uplifts": Variable("uplift", ("motion_time", "node"), "m", "uplift of the bed"),
    }

    def uplift(self, time: float) -> np.ndarray:
        knot = float(np.interp(time, self.times, np.arange(len(self.times))))
        before = int(knot)
        after = min(before + 1, len(self.times) - 1)
        return self.uplifts[before] + (knot - before) * (self.uplifts[after] - self.uplifts[before])

    def uplift_range(self) -> tuple[np.ndarray, np.ndarray]:
        return self.uplifts.min(axis=0), self.uplifts.max(axis=0)

    def sample_times(self, end_time: float) -> np.ndarray:
        return self._knots(end_time)

    def on_nodes(self, carry: Callable[[np.ndarray], np.ndarray]) -> BedSnapshots:
        return replace(self, uplifts=np.array([carry(uplift) for uplift in self.uplifts]))

    def as_snapshots(self) -> BedSnapshots:
        return self

    def _check(self, nodes: int) -> None:
        check_array("the bed's uplifts", self.uplifts, check_times("the bed's times", self.times), nodes)
