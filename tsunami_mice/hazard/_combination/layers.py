"""A map's values in many scenarios, a few scenarios at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mice import Emulator

_BLOCK_VALUES = 2_000_000  # scenarios × places held at once: about 300 MB of working arrays
_QUANTILES = (0.5, 0.025, 0.975)


class Layers:
    """The estimate and the two ends of its band, which move every cell of every scenario alike."""

    def __init__(self, emulator: Emulator, cells: np.ndarray) -> None:
        runs = emulator.y_.reshape(len(emulator.X_), -1)[:, cells]
        self.highest, lowest = np.fmax.reduce(runs), np.fmin.reduce(runs)
        # A cell with one value in every run, such as land that stays dry, has it in every scenario.
        self.varying = np.flatnonzero(self.highest > lowest)
        self._emulator = emulator.select(cells[self.varying].tolist()) if len(self.varying) else None
        self._floor = 0.0 if np.nanmin(emulator.y_) >= 0 else -np.inf

    def at(self, scenarios: np.ndarray) -> np.ndarray:
        """(3, scenarios, cells)"""
        found = np.empty((len(_QUANTILES), len(scenarios), len(self.highest)), np.float32)
        found[:] = self.highest
        if self._emulator:
            predicted = self._emulator.distribution(scenarios)
            for layer, level in zip(found, _QUANTILES, strict=True):
                layer[:, self.varying] = np.maximum(predicted.quantile(level), self._floor)
        return found


def blocks(scenarios: int, places: int) -> Iterator[slice]:
    step = max(_BLOCK_VALUES // max(places, 1), 1)
    return (slice(start, start + step) for start in range(0, scenarios, step))
