"""What a run keeps of the flow: gauge series, and extremes in each cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallow_water._compile import inline
from shallow_water._layout import Extremes, Grid, Physics
from shallow_water._memory import load, load_records, store
from shallow_water._reconstruction import CellState, reconstruct
from shallow_water._simd import Cells, Sides, anywhere, greatest, lane, total, where

_CLOCK_ROUNDING = 1e-9  # of the end time. A reading this close to the end is the end's own.
_FILM_DRY_DEPTHS = 100  # so that by default water under a centimetre deep is a film


class Gauges(NamedTuple):
    cells: np.ndarray  # (gauges,)
    weights: np.ndarray  # (gauges, 3, lanes): interpolates from the middles of the sides to the gauge
    times: np.ndarray  # (steps,) for one call of `march`
    elevations: np.ndarray  # (steps, gauges)


@inline
def _raise_to(record: np.ndarray, value: Cells, wet: Cells) -> None:
    held = load(record)
    higher = wet & (value > held)
    if anywhere(higher):  # A cache line that is not written need not go back to memory.
        store(record, where(higher, value, held))


@inline
def record_extremes(
    extremes: Extremes, physics: Physics, own: CellState, surface: Cells, bed: Sides, time: float
) -> None:
    _, _, u, v = own
    depth = surface - total(bed) * (1 / 3)
    wet = depth > physics.dry_depth
    # On a still bed the surface is highest when the water is deepest. On one that rises, a film that the wave
    # left behind must not pass for a higher wave.
    no_film = (depth > _FILM_DRY_DEPTHS * physics.dry_depth) | (depth > load(extremes.depth))
    _raise_to(extremes.elevation, surface, wet & no_film)
    _raise_to(extremes.depth, depth, wet)
    _raise_to(extremes.squared_speed, u * u + v * v, wet)
    _raise_to(extremes.momentum_flux, depth * (u * u + v * v), wet)
    _raise_to(extremes.negated_elevation, 0.0 - surface, wet)
    arrival = load(extremes.arrival_time)
    waiting = wet & (arrival > time)
    if anywhere(waiting):
        moved = waiting & (abs(surface - load(extremes.initial_surface)) > physics.arrival_threshold)
        if anywhere(moved):
            # Water that only rises or sinks with its bed is no wave.
            initial = load(extremes.initial_depth)
            flooded = (initial < 2.0 * physics.dry_depth) & (depth > initial + physics.dry_depth)
            changed = flooded | (abs(depth - initial) > physics.arrival_threshold)
            store(extremes.arrival_time, where(moved & changed, time, arrival))


@inline
def read_gauge(
    grid: Grid, physics: Physics, gauges: Gauges, gauge: int, cells: np.ndarray, bed: Sides
) -> float:
    """The reconstructed surface at the gauge's own point, over its block's ``bed``; NaN if that is dry."""
    block, cell = divmod(gauges.cells[gauge], cells.shape[1])
    weights = load(gauges.weights[gauge])
    surface, rise, _, _ = reconstruct(grid.geometry[block], physics, cells, load_records(cells[block]), bed)
    depth = surface + rise - bed
    wet = (greatest(depth) > physics.dry_depth) & (total(weights * depth) > physics.dry_depth)
    return lane(where(wet, surface + total(weights * rise), np.nan), cell)


class GaugeSeries:
    """Collects the readings of every step, or interpolates them to a regular clock as they come."""

    def __init__(self, end_time: float, interval: float | None) -> None:
        self._clock = None
        if interval is not None:
            ticks = max(int(np.ceil(end_time / interval * (1 - _CLOCK_ROUNDING))), 1)
            self._clock = np.append(interval * np.arange(ticks), end_time)
        self._times: list[np.ndarray] = []
        self._elevations: list[np.ndarray] = []
        self._latest: tuple[np.ndarray, np.ndarray] | None = None

    def extend(self, times: np.ndarray, elevations: np.ndarray) -> None:
        if self._clock is None:
            self._times.append(times.copy())
            self._elevations.append(elevations.copy())
            return
        if self._latest is not None:
            times = np.concatenate([self._latest[0], times])
            elevations = np.concatenate([self._latest[1], elevations])
        self._latest = times[-1:].copy(), elevations[-1:].copy()
        due, self._clock = np.split(self._clock, [np.searchsorted(self._clock, times[-1], side="right")])
        after = np.searchsorted(times, due)
        before = np.where(times[after] == due, after, after - 1)
        fraction = (due - times[before]) / np.where(before == after, 1.0, times[after] - times[before])
        self._times.append(due)
        self._elevations.append(
            elevations[before] + fraction[:, None] * (elevations[after] - elevations[before])
        )

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        return np.concatenate(self._times), np.concatenate(self._elevations)
