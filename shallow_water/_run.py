"""Runs the time loop in short chunks, between which Python checks the flow, the clock and for Ctrl-C."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from shallow_water._barrier import ABANDONED
from shallow_water._dispersion.dispersion import Dispersion
from shallow_water._layout import make_ring
from shallow_water._local.march import march_locally
from shallow_water._local.schedule import Schedule
from shallow_water._march import Clock, Model, Partition, march
from shallow_water._records import GaugeSeries
from shallow_water._solution import SolverError

_CELL_STEPS_PER_CHUNK = 20_000_000  # Under a second of work, so that Ctrl-C and the time limit act soon.
_GAUGE_COST = 50  # cell-steps for one reading, which reconstructs a whole block
_DISPERSION_COST = 3  # hydrostatic steps
_FEWEST_CHUNK_STEPS = 20  # With fewer, the checks between chunks would slow a large mesh.
_MOST_CHUNK_STEPS = 5000  # Bounds the gauges' buffer on a small mesh.
_CELLS_PER_THREAD = 2000  # With fewer, barriers cost a thread more than it saves.
_DRY_BLOCK_COST = 0.25  # of a wet block's time, since it skips the reconstruction and the fluxes
_SHORTEST_STEP = 1e-13  # of the end time. A run of shorter steps would never end.


def chunk_steps(cells: int, gauges: int, dispersion: bool) -> int:
    steps = _CELL_STEPS_PER_CHUNK // (cells * (_DISPERSION_COST if dispersion else 1) + _GAUGE_COST * gauges)
    return int(np.clip(steps, _FEWEST_CHUNK_STEPS, _MOST_CHUNK_STEPS))


def _share_blocks(cells: np.ndarray, threads: int) -> np.ndarray:
    """Ranges of blocks that take equally long."""
    if threads == 1:
        return np.array([0, len(cells)], np.int64)
    work = np.cumsum(np.where(cells[..., 1].any(axis=1), 1.0, _DRY_BLOCK_COST))
    return np.append(np.searchsorted(work, work[-1] * np.arange(threads) / threads), len(cells))


class Run:
    """``finish`` advances the model to its end time."""

    def __init__(
        self, model: Model, dispersion: Dispersion | None, schedule: Schedule | None, threads: int
    ) -> None:
        self._model, self._dispersion, self._schedule = model, dispersion, schedule
        self._threads = max(1, min(threads, model.grid.corners[:, 0].size // _CELLS_PER_THREAD))
        ring = partial(make_ring, model.grid.slots, model.flow.cells.dtype)
        self._rings = [ring()] * self._threads if schedule else [ring() for _ in range(self._threads)]
        self._clock = Clock()
        self.steps, self.seconds = 0, 0.0

    @property
    def cells(self) -> np.ndarray:
        return self._model.flow.cells[self._clock.copy]

    @property
    def bed(self) -> np.ndarray:
        return self._model.flow.bed[self._clock.bed_copy]

    def _advance(self, pool: ThreadPoolExecutor, steps: int) -> int:
        partition = Partition(
            _share_blocks(self.cells, self._threads), np.zeros(self._threads), np.zeros(2, np.int64)
        )
        if self._schedule:
            step = partial(march_locally, self._model, self._schedule, partition)
        else:
            step = partial(
                march, self._model, self._dispersion and self._dispersion.arrays(self.cells), partition
            )
        try:
            others = [
                pool.submit(step, thread, self._rings[thread], self._clock, steps)
                for thread in range(1, self._threads)
            ]
            taken, self._clock = step(0, self._rings[0], self._clock, steps)
            for other in others:
                other.result()
        except BaseException:
            partition.barrier[ABANDONED] = 1  # Or the other threads would wait for this one for ever.
            raise
        return taken

    def _check(self, chunk_start: float, time_limit: float | None) -> None:
        now, end_time = self._clock.time, self._model.stops[-1]
        if not np.isfinite(self.cells.sum()) or not self._clock.longest_step > 0:
            raise SolverError(f"the flow stopped being finite between t = {chunk_start:g} and {now:g} s")
        if self._dispersion:
            self._dispersion.check(now)
        if now < end_time and self._clock.longest_step < _SHORTEST_STEP * end_time:
            raise SolverError(f"the time step fell to {self._clock.longest_step:.3g} s at t = {now:g} s")
        if now < end_time and time_limit is not None and self.seconds > time_limit:
            raise SolverError(f"the time limit of {time_limit:g} s ran out at t = {now:g} of {end_time:g} s")

    def finish(
        self, series: GaugeSeries, time_limit: float | None, progress: Callable[[float], object] | None
    ) -> None:
        gauges = self._model.gauges
        with ThreadPoolExecutor(self._threads) as pool:  # It starts no thread until it is given work.
            self._advance(pool, 1)
            started = time.perf_counter()
            while True:
                taken = self._advance(pool, len(gauges.times))
                self.steps += taken
                self.seconds = time.perf_counter() - started
                self._check(gauges.times[0], time_limit)
                series.extend(gauges.times[:taken], gauges.elevations[:taken])
                if gauges.times[taken - 1] == self._model.stops[-1]:
                    self.steps -= 1  # The last one only recorded.
                    return
                if progress:
                    progress(float(self._clock.time / self._model.stops[-1]))
