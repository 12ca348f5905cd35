"""Subfaults laid out in space, and the uplift that they make together."""

from __future__ import annotations

import math

import numpy as np

from tsunami_mice.readers._faults.subfaults import Subfaults
from tsunami_mice.sources._fault import okada
from tsunami_mice.sources._fault.space import Space

SHORTEST_RISE = 1.0  # s; far less than any wave needs to cross a fault, and no bar to a time step
_MOST_INTERVALS = 40  # of a rupture. The water takes much longer to answer than one of these lasts.
_FEW = 8  # subfaults. Among more, each counts as a point from `_FAR` of its diagonals away.
_FAR = 4.0  # There a point is out by under 2e-4 of the slip.
_FAINT = 1e-3  # of the greatest uplift. From where it is less all round, it is faded out.
_FADING = 1.5  # of that distance, at which it is gone
_FARTHEST = 3e6  # m; beyond this the Earth is no half-space
_BEARINGS, _RINGS = 24, 10  # of the probes that find that distance, each ring twice as wide as the last


class Rupture:
    def __init__(self, faults: Subfaults, space: Space, poisson_ratio: float) -> None:
        self.faults, self._poisson_ratio = faults, poisson_ratio
        self._ahead, self._left = space.headings(faults.position, faults.strike)
        self._across = faults.width * np.cos(np.radians(faults.dip))
        along, down = faults.reference[:, 0] * faults.length, faults.reference[:, 1] * self._across
        self._tops = (
            space.of_positions(faults.position) - along[:, None] * self._ahead + down[:, None] * self._left
        )
        self._depths = np.maximum(faults.top_depth, 0)
        self.centre = self.middles.mean(axis=0)

    @property
    def middles(self) -> np.ndarray:
        """(subfaults, 3) on the ground above each."""
        return self._tops - self._across[:, None] / 2 * self._left

    @property
    def bottom(self) -> float:
        return float((self._depths + self.faults.width * np.sin(np.radians(self.faults.dip))).max())

    def corners(self) -> np.ndarray:
        """(4 × subfaults, 3) on the ground above them."""
        ahead, back = self.faults.length[:, None] / 2 * self._ahead, -self._across[:, None] * self._left
        return np.vstack([self._tops + along * ahead + down * back for along in (-1, 1) for down in (0, 1)])

    def on_the_fault(self) -> np.ndarray:
        """(subfaults, 2) each one's middle, in shares of the whole length and width."""
        faults = self.faults
        dip = np.radians(faults.dip)
        flat = self.middles - self.centre
        sunk = self._depths + faults.width * np.sin(dip) / 2
        along = flat @ self._ahead.mean(axis=0)
        down = sunk * np.sin(dip).mean() - flat @ (np.cos(dip)[:, None] * self._left).mean(axis=0)
        sizes = faults.length.mean(), faults.width.mean()
        return np.column_stack(
            [
                (z - z.min() + size / 2) / (np.ptp(z) + size)
                for z, size in zip((along, down), sizes, strict=True)
            ]
        )

    def _by_one(self, index: int, places: np.ndarray, slopes: np.ndarray | None) -> np.ndarray:
        """For a slip of 1. ``places`` and ``slopes`` are (3, points)."""
        faults, axes = self.faults, np.array([self._ahead[index], self._left[index]])
        dip, length, width = faults.dip[index], faults.length[index], faults.width[index]
        rake, depth = math.radians(faults.rake[index]), self._depths[index]
        x, y = axes @ places - (axes @ self._tops[index])[:, None]
        options = self._poisson_ratio, slopes is not None
        near: np.ndarray | slice = slice(None)
        moved = np.empty((3, len(x)))
        if len(faults.slip) > _FEW:
            y_middle, sunk = y + self._across[index] / 2, depth + width * math.sin(math.radians(dip)) / 2
            potency = okada.Slip(length * width * math.cos(rake), length * width * math.sin(rake))
            moved = okada.point(x, y_middle, sunk, dip, potency, *options)
            near = np.flatnonzero(x * x + y_middle * y_middle + sunk**2 < _FAR**2 * (length**2 + width**2))
        slip = okada.Slip(math.cos(rake), math.sin(rake))
        moved[:, near] = okada.rectangle(x[near], y[near], depth, dip, length, width, slip, *options)
        # A slope that moves sideways lifts the water too (Tanioka and Satake, 1996).
        return moved[2] if slopes is None else moved[2] - (moved[:2] * (axes @ slopes)).sum(axis=0)

    def uplifts(self, places: np.ndarray, slips: np.ndarray, slopes: np.ndarray | None = None) -> np.ndarray:
        """(times, points) for ``slips`` of shape (times, subfaults)."""
        places, slopes = (None if z is None else np.ascontiguousarray(z.T) for z in (places, slopes))  # type: ignore[assignment]
        total, slipping = np.zeros((len(slips), places.shape[1])), np.flatnonzero(slips.any(axis=0))
        for some in np.array_split(slipping, math.ceil(len(slipping) / len(slips) / _FEW) or 1):
            if len(some):
                total += slips[:, some] @ np.array([self._by_one(index, places, slopes) for index in some])
        return total

    def reach(self) -> float:
        """The distance from its centre, m, beyond which the uplift is faint."""
        near = np.vstack([self.middles, self.corners()[:: len(self.faults.slip) // _FEW + 1]])
        first = max(np.linalg.norm(near - self.centre, axis=1).max(), self.bottom)
        radii, angles = first * 2.0 ** np.arange(_RINGS), np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)
        ring = np.outer(np.cos(angles), self._ahead[0]) + np.outer(np.sin(angles), self._left[0])
        probes = np.vstack([(self.centre + radii[:, None, None] * ring).reshape(-1, 3), near])
        sizes = np.abs(self.uplifts(probes, self.faults.slip[None])[0])
        by_ring = sizes[: _RINGS * _BEARINGS].reshape(_RINGS, -1).max(axis=1)
        inward = np.log(np.maximum.accumulate(by_ring[::-1]) + np.finfo(float).tiny)
        found = np.interp(np.log(_FAINT * sizes.max() + np.finfo(float).tiny), inward, np.log(radii[::-1]))
        return max(min(math.exp(found), _FARTHEST), first)

    def slip_history(self) -> tuple[np.ndarray, np.ndarray]:
        """Times from 0, and the slip (times, subfaults). Its speed rises and falls as two half cosines."""
        faults = self.faults
        up, down = (np.maximum(time, SHORTEST_RISE / 2) for time in (faults.speeding, faults.slowing))
        end = (faults.start + up + down)[faults.slip != 0].max(initial=SHORTEST_RISE)
        times = np.linspace(0, end, min(int(end / SHORTEST_RISE), _MOST_INTERVALS) + 1)
        since = times[:, None] - faults.start
        rising, falling = np.clip(since / up, 0, 1), np.clip((since - up) / down, 0, 1)
        done = up * (rising - np.sin(np.pi * rising) / np.pi) + down * (
            falling + np.sin(np.pi * falling) / np.pi
        )
        return times, faults.slip * done / (up + down)

    def frames(self, places: np.ndarray, slopes: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Times, and the uplift (times, points), which fades to nothing where it is faint."""
        times, slips = self.slip_history()
        fading = (np.linalg.norm(places - self.centre, axis=1) / self.reach() - 1) / (_FADING - 1)
        moved, uplifts = np.flatnonzero(fading < 1), np.zeros((len(times), len(places)))
        share = np.cos(np.pi / 2 * np.maximum(fading[moved], 0)) ** 2
        uplifts[:, moved] = share * self.uplifts(
            places[moved], slips, None if slopes is None else slopes[moved]
        )
        return times, uplifts
