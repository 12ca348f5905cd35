"""A bed motion that is held only where and when it moves."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from volna_io._checks import FormatError, check_array, check_times
from volna_io._motion import TIMES, BedMotion, BedSnapshots, Variable

_ROUNDING = 1e-12  # of the greatest uplift: a knot that lies this near its neighbours' line is no knot


@dataclass(frozen=True)
class SparseUplift(BedMotion):
    """Each node has its own few knots. Its uplift is linear between them, and constant beyond them.

    Entries are grouped by node, in the nodes' order. A node with none stays at 0.
    """

    times: np.ndarray  # (knots,) s
    counts: np.ndarray  # (nodes,) of each node's entries
    knots: np.ndarray  # (entries,) indices into times, which increase within a node
    uplifts: np.ndarray  # (entries,) m

    kind: ClassVar[str] = "sparse"
    _format_version: ClassVar[int] = 2
    _variables: ClassVar[dict[str, Variable]] = {
        "times": TIMES,
        "counts": Variable("uplift_count", ("node",), "", "number of the node's entries"),
        "knots": Variable("uplift_knot", ("uplift_entry",), "", "index into motion_time"),
        "uplifts": Variable("uplift", ("uplift_entry",), "m", "uplift of the bed"),
    }

    @classmethod
    def thinned(cls, times: np.ndarray, frames: Iterable[np.ndarray], tolerance: float) -> SparseUplift:
        """From the uplift at each of two or more ``times``, of which it holds no more than two at once.

        It is within ``tolerance`` metres of them, and equal to the first and the last.
        """
        frames = iter(frames)
        last = np.asarray(next(frames), float)
        anchor, since, is_resting = last.copy(), np.full(len(last), times[0]), np.ones(len(last), bool)
        # The slopes of the lines from a node's last entry that pass near enough to all frames since.
        least, most = np.full(len(last), -np.inf), np.full(len(last), np.inf)
        entries = [(np.arange(len(last)), 0, last)]
        for knot, frame in enumerate(frames, 1):
            slope = (frame - anchor) / (times[knot] - since)
            # A node starts and stops exactly when its frames do, so that still ground stays still.
            rests = frame == last
            turns = np.flatnonzero((slope < least) | (slope > most) | ((rests != is_resting) & (knot > 1)))
            entries.append((turns, knot - 1, last[turns]))
            anchor[turns], since[turns], least[turns], most[turns] = (
                last[turns],
                times[knot - 1],
                -np.inf,
                np.inf,
            )
            least = np.maximum(least, (frame - tolerance - anchor) / (times[knot] - since))
            most = np.minimum(most, (frame + tolerance - anchor) / (times[knot] - since))
            last, is_resting = frame, rests
        entries.append((np.arange(len(last)), len(times) - 1, last))
        nodes, uplifts = (np.concatenate([entry[part] for entry in entries]) for part in (0, 2))
        knots = np.concatenate([np.full(len(some), knot) for some, knot, _ in entries])
        order = np.argsort(nodes, kind="stable")
        nodes, knots, uplifts = nodes[order], knots[order], uplifts[order]
        # An entry that equals those beside it, or that ends a rest at either end, says nothing.
        changes = (np.diff(uplifts) != 0) & (np.diff(nodes) == 0)
        kept = np.append(changes, False) | np.append(False, changes)
        kept |= (knots == 0) & (uplifts != 0) & (np.bincount(nodes[kept], minlength=len(last)) == 0)[nodes]
        return cls(times, np.bincount(nodes[kept], minlength=len(last)), knots[kept], uplifts[kept])

    @cached_property
    def _moving(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The nodes with entries, the first and last entry of each, and a key that sorts all entries."""
        nodes = np.flatnonzero(self.counts)
        ends = np.cumsum(self.counts[nodes])
        keys = np.repeat(nodes, self.counts[nodes]) * len(self.times) + self.knots
        return nodes, ends - self.counts[nodes], ends - 1, keys

    def uplift(self, time: float) -> np.ndarray:
        nodes, first, last, keys = self._moving
        passed = np.searchsorted(keys, nodes * len(self.times) + np.searchsorted(self.times, time, "right"))
        before, after = np.clip(passed - 1, first, last), np.clip(passed, first, last)
        start, end = self.times[self.knots[before]], self.times[self.knots[after]]
        share = np.divide(time - start, end - start, out=np.zeros(len(nodes)), where=end > start)
        uplift = np.zeros(len(self.counts))
        uplift[nodes] = self.uplifts[before] + share * (self.uplifts[after] - self.uplifts[before])
        return uplift

    def uplift_range(self) -> tuple[np.ndarray, np.ndarray]:
        nodes, first, _, _ = self._moving
        lowest, highest = np.zeros((2, len(self.counts)))
        lowest[nodes], highest[nodes] = (
            pick.reduceat(self.uplifts, first) for pick in (np.minimum, np.maximum)
        )
        return lowest, highest

    def sample_times(self, end_time: float) -> np.ndarray:
        return self._knots(end_time)

    def on_nodes(self, carry: Callable[[np.ndarray], np.ndarray]) -> SparseUplift:
        frames = (carry(self.uplift(time)) for time in self.times)
        return self.thinned(self.times, frames, _ROUNDING * np.abs(self.uplifts).max(initial=0))

    def as_snapshots(self) -> BedSnapshots:
        return BedSnapshots(self.times, np.array([self.uplift(time) for time in self.times]))

    def _check(self, nodes: int) -> None:
        if (times := check_times("the bed's times", self.times)) < 2:
            raise FormatError("a sparse uplift needs at least two times")
        counts = check_array("the uplift's counts", self.counts, nodes)
        if counts.dtype.kind == "f" or counts.min() < 0:
            raise FormatError("the uplift's counts must be whole numbers, and not negative")
        knots = check_array("the uplift's knots", self.knots, int(counts.sum()))
        check_array("the bed's uplifts", self.uplifts, len(knots))
        if knots.dtype.kind == "f" or ((knots < 0) | (knots >= times)).any():
            raise FormatError(f"the uplift's knots must be whole numbers from 0 to {times - 1}")
        if (np.diff(self._moving[3]) <= 0).any():
            raise FormatError("the uplift's knots must increase within each node")
