"""Which blocks step at which ticks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallow_water._compile import inline
from shallow_water._layout import Grid

TOP_LEVEL = 4  # Beyond a sixteenth, the slow cells' work is too little to matter.
MOST_TICKS = 1 << TOP_LEVEL
ASLEEP = np.iinfo(np.int64).max
_BINS = 8  # ticks' lengths that are tried, between the longest stable one and half of that
_MARGIN = 0.98  # of the stable step, so that a plan outlasts small changes in the flow
_FLOODING_BLOCKS = 2  # how far a front may run on to dry land in one round

STATUS = np.dtype(
    [
        ("tick", np.float64),  # its longest stable length, s
        ("top", np.int64),  # the highest level in use
        ("ticks", np.int64),  # the number of the next; each round has `MOST_TICKS` numbers
        ("rounds", np.int64),  # taken under this plan
        ("is_redoing", np.bool_),
        ("has_settled", np.bool_),  # whether still blocks have been put to sleep
    ]
)


class Schedule(NamedTuple):
    """Arrays have a value for each block, unless they say otherwise."""

    status: np.ndarray  # (1,) of `STATUS`
    starts: np.ndarray  # (blocks + 1,) each block's range of `around`
    around: np.ndarray  # the blocks that it touches, itself among them
    is_pinned: np.ndarray  # to level 0, since it has a gauge or a prescribed wave
    is_stirred: np.ndarray  # whether its water or its bed has ever moved
    awake_from: np.ndarray  # a tick
    rates: np.ndarray  # the reciprocal of its longest stable step
    expected: np.ndarray  # (2, blocks) the same, with what may come
    levels: np.ndarray
    update_levels: np.ndarray
    order: np.ndarray  # the blocks, by update level
    ends: np.ndarray  # (levels,) where each level ends in `order`
    histogram: np.ndarray  # (bins,) of the blocks' steps
    followed: np.ndarray  # (open sides,) when each last looked at the wave that leaves by it, s


def make_schedule(grid: Grid, gauge_cells: np.ndarray, has_waves: bool, open_sides: int) -> Schedule:
    count, _, lanes = grid.corners.shape
    touched = np.sort(grid.geometry["neighbours"].reshape(count, -1) // lanes, axis=1).astype(np.int32)
    touched = np.column_stack([np.arange(count, dtype=np.int32), touched])
    is_new = np.column_stack([np.ones(count, bool), np.diff(touched) != 0])
    is_new[:, 1:] &= touched[:, 1:] != touched[:, :1]
    is_forced = (grid.geometry["is_open"].max(axis=1) > 0) & has_waves
    is_pinned = is_forced.copy()
    is_pinned[gauge_cells // lanes] = True
    return Schedule(
        status=np.zeros(1, STATUS),
        starts=np.append(0, np.cumsum(is_new.sum(axis=1))),
        around=touched[is_new],
        is_pinned=is_pinned,
        is_stirred=is_forced,
        awake_from=np.zeros(count, np.int64),
        rates=np.zeros(count),
        expected=np.zeros((2, count)),
        levels=np.zeros(count, np.int8),
        update_levels=np.zeros(count, np.int8),
        order=np.arange(count, dtype=np.int32),
        ends=np.full(TOP_LEVEL + 1, count),
        histogram=np.zeros(_BINS * TOP_LEVEL + 1),
        followed=np.zeros(open_sides),
    )


@inline
def stir(schedule: Schedule, block: int, tick: int) -> None:
    """Wakes a block's neighbours from ``tick`` on. Threads that meet here write the same value."""
    schedule.is_stirred[block] = True
    for link in range(schedule.starts[block], schedule.starts[block + 1]):
        if schedule.awake_from[schedule.around[link]] > tick:
            schedule.awake_from[schedule.around[link]] = tick


@inline
def put_to_sleep(schedule: Schedule) -> None:
    for block in range(len(schedule.levels)):
        schedule.awake_from[block] = ASLEEP
    for block in range(len(schedule.levels)):
        if schedule.is_stirred[block]:
            stir(schedule, block, 0)


@inline
def _expect_floods(schedule: Schedule, cells: np.ndarray) -> None:
    """A block with dry cells may soon be as quick as those around it."""
    now, before = schedule.expected[0], schedule.expected[1]
    for block in range(len(now)):
        now[block] = schedule.rates[block]
    for _ in range(_FLOODING_BLOCKS):
        for block in range(len(now)):
            before[block] = now[block]
        for block in range(len(now)):
            has_dry = False
            for cell in range(cells.shape[1]):
                has_dry |= cells[block, cell, 1] == 0
            for link in range(schedule.starts[block], schedule.starts[block + has_dry]):
                now[block] = max(now[block], before[schedule.around[link]])


@inline
def _best_tick(schedule: Schedule, fastest: float) -> float:
    """As a share of the longest. A shorter one may let most blocks take every second tick."""
    histogram = schedule.histogram
    for place in range(len(histogram)):
        histogram[place] = 0
    for block in range(len(schedule.rates)):
        if schedule.rates[block] > 0 and schedule.awake_from[block] != ASLEEP:
            octaves = min(np.log2(fastest / schedule.rates[block]), TOP_LEVEL)
            histogram[0 if schedule.is_pinned[block] else int(_BINS * octaves)] += 1
    best, least = 1.0, np.inf
    for offset in range(_BINS):
        share, work = 0.5 ** (offset / _BINS), 0.0
        for place in range(len(histogram)):
            work += histogram[place] / (share * (1 << min((place + offset) // _BINS, TOP_LEVEL)))
        if work < least:
            best, least = share, work
    return best


@inline
def _lowest_around(schedule: Schedule, block: int) -> int:
    lowest = TOP_LEVEL
    for link in range(schedule.starts[block], schedule.starts[block + 1]):
        lowest = min(lowest, schedule.levels[schedule.around[link]])
    return lowest


@inline
def plan(schedule: Schedule, cells: np.ndarray, cfl: float) -> None:
    """Sets the tick and the levels from the rates. Neighbours differ by one level at the most."""
    status, blocks = schedule.status[0], len(schedule.levels)
    fastest = 0.0
    for rate in schedule.rates:
        fastest = max(fastest, rate)
    status.rounds = 0
    if not fastest < np.inf:
        status.tick = 0.0
        return
    share = _best_tick(schedule, fastest)
    status.tick = share * _MARGIN * cfl / fastest
    _expect_floods(schedule, cells)
    for block in range(blocks):
        level, rate = 0, schedule.expected[0, block] * share
        while level < TOP_LEVEL and rate * (2 << level) <= fastest and not schedule.is_pinned[block]:
            level += 1
        schedule.levels[block] = level
    for level in range(TOP_LEVEL - 1):
        for block in range(blocks):
            for link in range(
                schedule.starts[block], schedule.starts[block + (schedule.levels[block] == level)]
            ):
                other = schedule.around[link]
                schedule.levels[other] = min(schedule.levels[other], level + 1)

    status.top, placed = 0, 0
    for block in range(blocks):
        schedule.update_levels[block] = _lowest_around(schedule, block)
        status.top = max(status.top, schedule.levels[block])
    for level in range(TOP_LEVEL + 1):
        for block in range(blocks):
            if schedule.update_levels[block] == level:
                schedule.order[placed] = block
                placed += 1
        schedule.ends[level] = placed
