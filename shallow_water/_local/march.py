"""The time loop. A round is the step of the highest level, at whose end all blocks are at one time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallow_water._barrier import wait_at_barrier
from shallow_water._bed_kernels import bed_between, interpolate_bed, move_nodes
from shallow_water._boundaries import set_waves
from shallow_water._compile import inline, kernel
from shallow_water._layout import RingBuffer
from shallow_water._local.schedule import MOST_TICKS, TOP_LEVEL, Schedule, plan, put_to_sleep, stir
from shallow_water._march import Clock, Model, Partition, next_time_after
from shallow_water._memory import load, load_records, prefetch, store_records
from shallow_water._obliquity import follow_wave
from shallow_water._reconstruction import predict, predict_dry, reconstruct
from shallow_water._records import read_gauge, record_extremes
from shallow_water._sheets import spread_as_sheet
from shallow_water._simd import anywhere, lane
from shallow_water._update import update

# Past this Courant number a round is redone. It is lower than for one global step, since a plan lasts longer.
_REJECTED_COURANT = 1.2
_ROUNDS_IN_A_PLAN = 16  # at the most, so that blocks which have slowed down get longer steps
_RUN = 32  # blocks that a thread takes in turn, which shares out every level and every waking evenly
_PREFETCH_DISTANCE = 3  # blocks between asking memory for one and using it
_STILL = 1e-4  # of the dry depth: by default 1e-8 m. A lower wave wakes no block.


class Round(NamedTuple):
    time: float  # at its start
    tick: float  # s
    top: int  # it has 2 ** top ticks
    first: int  # the number of its first tick in the run
    beds: np.ndarray  # at its start
    next_beds: np.ndarray  # at its end
    thread: int
    threads: int


@inline
def _due(round_: Round, tick: int) -> int:
    """The highest level that has a step start at this tick."""
    level = 0
    while level < round_.top and not tick >> level & 1:
        level += 1
    return TOP_LEVEL if level == round_.top else level


@inline
def _predict_blocks(model: Model, schedule: Schedule, ring: RingBuffer, round_: Round, tick: int) -> None:
    grid, physics, cells = model.grid, model.physics, model.flow.cells[0]
    due, part = _due(round_, tick), 1 / (1 << round_.top)
    for run in range(_RUN * round_.thread, schedule.ends[due], _RUN * round_.threads):
        for place in range(run, min(run + _RUN, schedule.ends[due])):
            block = schedule.order[place]
            if schedule.levels[block] > due or schedule.awake_from[block] > round_.first + tick:
                continue
            ahead = schedule.order[min(place + _PREFETCH_DISTANCE, len(cells) - 1)]
            prefetch(grid.geometry, ahead)
            prefetch(model.extremes, ahead)
            prefetch(cells, ahead)
            prefetch(round_.beds, ahead)
            ticks = 1 << min(schedule.levels[block], round_.top)
            own = load_records(cells[block])
            bed = bed_between(round_.beds, round_.next_beds, block, part * tick)
            if not anywhere(own[1] > 0.0):
                predict_dry(ring, block, own[1], bed)
                continue
            geometry, time = grid.geometry[block], round_.time + tick * round_.tick
            shape = reconstruct(geometry, physics, cells, own, bed)
            record_extremes(model.extremes[block], physics, own, shape[0], bed, time)
            shape = spread_as_sheet(geometry, cells, own, shape, bed)
            next_bed = bed_between(round_.beds, round_.next_beds, block, part * (tick + ticks))
            predict(geometry, physics, ring, block, own, shape, bed, next_bed, ticks * round_.tick, ticks)


@inline
def _update_blocks(model: Model, schedule: Schedule, ring: RingBuffer, round_: Round, tick: int) -> float:
    """Those whose step ends with this tick. Returns the greatest Courant number among them."""
    physics, cells = model.physics, model.flow.cells[0]
    due, part, worst = _due(round_, tick + 1), 1 / (1 << round_.top), 0.0
    for run in range(_RUN * round_.thread, schedule.ends[due], _RUN * round_.threads):
        for place in range(run, min(run + _RUN, schedule.ends[due])):
            block = schedule.order[place]
            if schedule.awake_from[block] > round_.first + tick:
                continue
            ahead = schedule.order[min(place + _PREFETCH_DISTANCE, len(cells) - 1)]
            prefetch(model.grid.geometry, ahead)
            prefetch(cells, ahead)
            prefetch(round_.beds, ahead)
            ticks = 1 << min(schedule.update_levels[block], round_.top)
            bed = bed_between(round_.beds, round_.next_beds, block, part * (tick + 1 - ticks))
            next_bed = bed_between(round_.beds, round_.next_beds, block, part * (tick + 1))
            before, dt = load_records(cells[block])[1], ticks * round_.tick
            rates = update(
                model.grid, physics, ring, model.sea.outside, cells, cells, block, bed, next_bed, dt, ticks
            )
            rate = 0.0
            for cell in range(cells.shape[1]):
                rate = max(rate, lane(rates, cell))
            is_first = tick + 1 == ticks and not schedule.status[0].is_redoing
            schedule.rates[block] = rate if is_first else max(rate, schedule.rates[block])
            worst = max(worst, rate * round_.tick * (1 << min(schedule.levels[block], round_.top)))
            if dt > 0 and not schedule.is_stirred[block]:
                # Measured against the step, so that a short one hides no wave.
                height = _STILL * physics.dry_depth * rate * dt
                _, depth, u, v = load_records(cells[block])
                flows = depth * (u * u + v * v) > physics.gravity * height * height
                if anywhere(flows | (abs(depth - before) > height)):
                    stir(schedule, block, round_.first + tick + 1)
    return worst


@inline
def _watch(model: Model, schedule: Schedule, round_: Round, tick: int, reading: int) -> None:
    """Reads the gauges, and sets the sea beyond the open sides."""
    cells, gauges, sea = model.flow.cells[0], model.gauges, model.sea
    time, due = round_.time + tick * round_.tick, _due(round_, tick)
    if round_.thread == 0:
        gauges.times[reading] = time
        for row in range(len(sea.watches)):
            if schedule.update_levels[sea.watches[row].cell // cells.shape[1]] <= due:
                follow_wave(sea, row, cells, model.physics.gravity, time - schedule.followed[row])
                schedule.followed[row] = time
        set_waves(sea, time + 0.5 * round_.tick)
    for gauge in range(round_.thread, len(gauges.cells), round_.threads):
        block = gauges.cells[gauge] // cells.shape[1]
        bed = bed_between(round_.beds, round_.next_beds, block, tick / (1 << round_.top))
        gauges.elevations[reading, gauge] = read_gauge(model.grid, model.physics, gauges, gauge, cells, bed)


@inline
def _copy_awake(schedule: Schedule, source: np.ndarray, target: np.ndarray, round_: Round) -> None:
    for run in range(_RUN * round_.thread, len(source), _RUN * round_.threads):
        for block in range(run, min(run + _RUN, len(source))):
            if schedule.awake_from[block] <= round_.first + MOST_TICKS:
                store_records(target[block], load_records(source[block]))


@inline
def _move_bed(model: Model, schedule: Schedule, partition: Partition, round_: Round, time: float) -> None:
    motion, thread, threads = model.motion, round_.thread, round_.threads
    nodes, blocks = len(motion.node_bed), len(round_.beds)
    move_nodes(motion, time, nodes * thread // threads, nodes * (thread + 1) // threads)
    wait_at_barrier(partition.barrier, threads)
    start, stop = blocks * thread // threads, blocks * (thread + 1) // threads
    interpolate_bed(model.grid.corners, motion.node_bed, round_.next_beds, start, stop)
    for block in range(start, stop):
        if anywhere(abs(load(round_.next_beds[block]) - load(round_.beds[block])) > 0.0):
            stir(schedule, block, round_.first)
    wait_at_barrier(partition.barrier, threads)


@inline
def _take_round(
    model: Model, schedule: Schedule, partition: Partition, ring: RingBuffer, round_: Round, reading: int
) -> float:
    """Returns the greatest Courant number. If that is too great, the cells are left as they were."""
    cells, kept, worst = model.flow.cells[0], model.flow.cells[1], 0.0
    _copy_awake(schedule, cells, kept, round_)
    for tick in range(1 << round_.top):
        _watch(model, schedule, round_, tick, reading + tick)
        _predict_blocks(model, schedule, ring, round_, tick)
        wait_at_barrier(partition.barrier, round_.threads)
        partition.rates[round_.thread] = _update_blocks(model, schedule, ring, round_, tick)
        wait_at_barrier(partition.barrier, round_.threads)
        for courant in partition.rates:
            worst = max(worst, courant)
        if worst > _REJECTED_COURANT:
            _copy_awake(schedule, kept, cells, round_)
            break
    wait_at_barrier(partition.barrier, round_.threads)
    return worst


@inline
def _review(model: Model, schedule: Schedule, round_: Round, courant: float) -> None:
    status = schedule.status[0]
    status.ticks += MOST_TICKS
    status.rounds += 1
    status.is_redoing = courant > _REJECTED_COURANT
    settles = round_.tick > 0 and not (status.is_redoing or status.has_settled)
    if settles:
        status.has_settled = True
        put_to_sleep(schedule)
    if settles or status.tick == 0 or courant > model.physics.cfl or status.rounds >= _ROUNDS_IN_A_PLAN:
        plan(schedule, model.flow.cells[0], model.physics.cfl)


@kernel
def march_locally(
    model: Model,
    schedule: Schedule,
    partition: Partition,
    thread: int,
    ring: RingBuffer,
    clock: Clock,
    steps: int,
) -> tuple[int, Clock]:
    """As ``march``, with ticks for steps. All threads share ``ring``, which has a slot for every block."""
    time, bed_copy, motion, status = clock.time, clock.bed_copy, model.motion, schedule.status[0]
    threads, taken, ended = len(partition.rates), 0, False
    while not ended and (taken == 0 or taken + MOST_TICKS <= steps):
        ended = time >= model.stops[-1]
        longest = status.tick * (1 << status.top)
        next_time = time if ended or longest == 0 else next_time_after(model.stops, time, longest)
        top = 0
        while top < status.top and status.tick * (1 << top) < next_time - time:
            top += 1
        moving = len(motion.times) > 0 and time < motion.times[-1] and next_time > motion.times[0]
        next_bed_copy = 1 - bed_copy if moving else bed_copy
        beds, next_beds = model.flow.bed[bed_copy], model.flow.bed[next_bed_copy]
        round_ = Round(
            time, (next_time - time) / (1 << top), top, status.ticks, beds, next_beds, thread, threads
        )
        if moving:
            _move_bed(model, schedule, partition, round_, next_time)
        courant = _take_round(model, schedule, partition, ring, round_, taken)
        if thread == 0:
            _review(model, schedule, round_, courant)
        wait_at_barrier(partition.barrier, threads)
        if not courant > _REJECTED_COURANT:
            time, bed_copy, taken = next_time, next_bed_copy, taken + (1 << top)
    return taken, Clock(time, status.tick, 0.0, 0, bed_copy)
