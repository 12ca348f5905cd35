"""The time loop. Every thread runs it on its own range of blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallow_water._barrier import wait_at_barrier
from shallow_water._bed_kernels import Motion, interpolate_bed, move_nodes
from shallow_water._boundaries import Sea, set_waves
from shallow_water._compile import inline, kernel
from shallow_water._dispersion.layout import Levels, Pressure, share_of
from shallow_water._dispersion.projection import FIRST_SOLVES, project
from shallow_water._knots import bracket
from shallow_water._layout import Flow, Grid, Physics, RingBuffer
from shallow_water._memory import load, load_records, prefetch
from shallow_water._mesh import BATCH
from shallow_water._obliquity import follow_wave
from shallow_water._reconstruction import predict, predict_dry, reconstruct
from shallow_water._records import Gauges, read_gauge, record_extremes
from shallow_water._sheets import spread_as_sheet
from shallow_water._simd import anywhere, lane, maximum
from shallow_water._update import update

# A step is chosen from the last one's wave speeds. Past this Courant number it is unstable, and redone.
_REJECTED_COURANT = 1.5
_PREFETCH_DISTANCE = 6  # blocks between asking memory for one and using it, to hide the wait


class Model(NamedTuple):
    grid: Grid
    physics: Physics
    flow: Flow
    motion: Motion
    sea: Sea
    extremes: np.ndarray  # (blocks,)
    gauges: Gauges
    stops: np.ndarray  # times to land on; the last is the end


class Clock(NamedTuple):
    time: float = 0.0
    longest_step: float = 0.0  # that is stable
    last_step: float = 0.0  # 0 if it has to be taken again
    copy: int = 0  # of the cells, that is current
    bed_copy: int = 0


class Partition(NamedTuple):
    """How threads share the mesh."""

    bounds: np.ndarray  # (threads + 1,) each thread's range of blocks
    rates: np.ndarray  # (threads,) the reciprocal of each thread's longest stable step
    barrier: np.ndarray


@inline
def _sweep(
    model: Model,
    ring: RingBuffer,
    start: int,
    stop: int,
    copy: int,
    beds: np.ndarray,
    next_beds: np.ndarray,
    time: float,
    dt: float,
) -> float:
    """One step for a range of blocks, in one pass through memory.

    The update trails the reconstruction by the grid's bandwidth, so what lies between them stays in
    cache. Blocks just beyond the range are reconstructed again, which spares the threads a barrier.
    """
    grid, physics = model.grid, model.physics
    cells, next_cells = model.flow.cells[copy], model.flow.cells[1 - copy]
    rates = 0.0 * load(grid.geometry[0].inverse_area)
    ready = max(start - grid.bandwidth, 0)
    for first in range(start, stop, BATCH):
        last = min(first + BATCH, stop)
        needed = min(last + grid.bandwidth, len(cells))
        for block in range(ready, needed):
            own, bed = load_records(cells[block]), load(beds[block])
            if not anywhere(own[1] > 0.0):
                predict_dry(ring, block, own[1], bed)
                continue
            prefetch(grid.geometry, block + _PREFETCH_DISTANCE)
            prefetch(model.extremes, block + _PREFETCH_DISTANCE)
            prefetch(cells, block + grid.bandwidth + _PREFETCH_DISTANCE)
            prefetch(beds, block + _PREFETCH_DISTANCE)
            shape = reconstruct(grid.geometry[block], physics, cells, own, bed)
            if start <= block < stop:
                record_extremes(model.extremes[block], physics, own, shape[0], bed, time)
            shape = spread_as_sheet(grid.geometry[block], cells, own, shape, bed)
            predict(
                grid.geometry[block], physics, ring, block, own, shape, bed, load(next_beds[block]), dt, 1
            )
        ready = needed
        for block in range(first, last):
            bed, next_bed = load(beds[block]), load(next_beds[block])
            prefetch(next_cells, block + _PREFETCH_DISTANCE)
            rate = update(
                grid, physics, ring, model.sea.outside, cells, next_cells, block, bed, next_bed, dt, 1
            )
            rates = maximum(rates, rate)
    fastest = 0.0
    for cell in range(cells.shape[1]):
        fastest = max(fastest, lane(rates, cell))
    return fastest


@inline
def next_time_after(stops: np.ndarray, time: float, longest_step: float) -> float:
    """Divides the way to the next stop evenly, as a last short step would be wasted."""
    stop = stops[0] if time < stops[0] else stops[bracket(stops, time)[0] + 1]
    steps = np.ceil((stop - time) / longest_step)
    return stop if steps <= 1 else time + (stop - time) / steps


@kernel
def march(
    model: Model,
    dispersion: tuple[Pressure, Levels] | None,
    partition: Partition,
    thread: int,
    ring: RingBuffer,
    clock: Clock,
    steps: int,
) -> tuple[int, Clock]:
    """Takes up to ``steps`` steps, and returns how many, with the new clock.

    A step records the state that it starts from, so a run ends with one of no length. It starts with one
    too, to find the wave speeds.
    """
    time, longest_step, last_step, copy, bed_copy = clock
    grid, flow, motion, gauges = model.grid, model.flow, model.motion, model.gauges
    threads, nodes = len(partition.bounds) - 1, len(motion.node_bed)
    start, stop = partition.bounds[thread], partition.bounds[thread + 1]
    taken, ended = 0, False
    while taken < steps and not ended:
        ended = time >= model.stops[-1]
        next_time = time if ended or longest_step == 0 else next_time_after(model.stops, time, longest_step)
        moving = len(motion.times) > 0 and time < motion.times[-1] and next_time > motion.times[0]
        next_bed_copy = 1 - bed_copy if moving else bed_copy
        beds, next_beds = flow.bed[bed_copy], flow.bed[next_bed_copy]
        if moving:
            move_nodes(motion, next_time, nodes * thread // threads, nodes * (thread + 1) // threads)
            wait_at_barrier(partition.barrier, threads)
            interpolate_bed(grid.corners, motion.node_bed, next_beds, start, stop)
        if thread == 0:
            for row in range(len(model.sea.watches)):
                follow_wave(model.sea, row, flow.cells[copy], model.physics.gravity, last_step)
            set_waves(model.sea, 0.5 * (time + next_time))
            gauges.times[taken] = time
        wait_at_barrier(partition.barrier, threads)

        if dispersion is not None:
            pressure, levels = dispersion
            share = share_of(pressure, partition.bounds, partition.barrier, thread)
            copies, lengths = (copy, bed_copy, next_bed_copy), (last_step, next_time - time)
            for left in range(FIRST_SOLVES if longest_step == 0 else 0, -1, -1):
                project(grid, model.physics, flow, pressure, levels, share, copies, lengths, left == 0)

        for gauge in range(thread, len(gauges.cells), threads):
            bed = load(beds[gauges.cells[gauge] // beds.shape[2]])
            gauges.elevations[taken, gauge] = read_gauge(
                grid, model.physics, gauges, gauge, flow.cells[copy], bed
            )
        partition.rates[thread] = _sweep(
            model, ring, start, stop, copy, beds, next_beds, time, next_time - time
        )
        wait_at_barrier(partition.barrier, threads)

        rate = 0.0
        for other in range(threads):
            rate = max(rate, partition.rates[other])
        longest_step = model.physics.cfl / rate
        last_step = 0.0
        if not (next_time - time) * rate > _REJECTED_COURANT:
            time, last_step, copy, bed_copy = next_time, next_time - time, 1 - copy, next_bed_copy
            taken += 1
    return taken, Clock(time, longest_step, last_step, copy, bed_copy)
