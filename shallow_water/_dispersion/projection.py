"""One correction of the flow, between two hydrostatic steps.

The kick that the cells get ends the last step's impulse, and leads with half of the next one's, taken to be
as strong. So the hydrostatic step moves the water with its true velocity, and the whole is of second order.
"""

from __future__ import annotations

import numpy as np

from shallow_water._barrier import wait_at_barrier
from shallow_water._compile import inline, kernel
from shallow_water._dispersion.assembly import describe_cells, describe_nodes
from shallow_water._dispersion.elements import Field, field_in, mean_gradient, on_corners
from shallow_water._dispersion.fallback import spread_reach
from shallow_water._dispersion.iteration import solve_for_impulse
from shallow_water._dispersion.layout import BREAKING, GROUP, Column, Levels, Pressure, Share, summed
from shallow_water._dispersion.profiles import AT_SURFACE, dot, flushed
from shallow_water._layout import TINY, Flow, Grid, Physics
from shallow_water._memory import (
    add_to_records,
    load,
    load_four_records,
    load_record,
    load_records,
    store_four_records,
    store_record,
    store_records,
)
from shallow_water._simd import Cells, anywhere, converted, maximum, total, where

_MOST_LEAD = 1.0  # of the last impulse, which after a very short step says little about a long one
_STEADY = 3.0  # Steps that differ in length by more than this give no trend.
_UPWINDING = 0.25  # of a cell's width, by which the potential is taken from upstream
# Solves that find the vertical flow under a given current. Each leaves 1 − tanh(kh) / kh of what is missing.
FIRST_SOLVES = 20


@inline
def _guess(pressure: Pressure, share: Share, last_step: float) -> None:
    """Carries the potential over the last step, and guesses that step's impulse from the two before."""
    nodes, (step, earlier_step, lead) = pressure.nodes, pressure.history
    own, earlier = (min(last_step / step, _STEADY) if step else 0.0), 0.0
    if step < _STEADY * min(last_step, earlier_step) and max(last_step, earlier_step) < _STEADY * step:
        trend = (last_step + step) / (step + earlier_step)
        own, earlier = own * (1 + trend), -trend * last_step / earlier_step
    for node in range(*share.nodes):
        group, place = divmod(node, GROUP)
        potential = nodes.lasting[group, place] * load_record(nodes.potential, node)
        if nodes.scale[group, place, 0] > 0:
            potential = potential + load_record(nodes.response, node) * (1 / nodes.area[group, place])
        store_record(nodes.potential, node, flushed(potential))
    for run in range(share.nodes[0] // 4, share.nodes[1] // 4):
        impulse = load_four_records(nodes.impulse, run)
        guess = own * impulse + earlier * load_four_records(nodes.earlier, run)
        store_four_records(nodes.earlier, run, impulse)
        store_four_records(nodes.impulse, run, guess)
        store_four_records(nodes.trial, run, load_four_records(nodes.potential, run) + guess - lead * impulse)
        store_four_records(nodes.residual, run, 0.0 * guess)
        store_four_records(nodes.sums, run, 0.0 * guess)


@inline
def _make_kick(pressure: Pressure, share: Share, last_lead: float, lead: float) -> None:
    nodes = pressure.nodes
    for run in range(share.nodes[0] // 4, share.nodes[1] // 4):
        impulse, earlier = (
            flushed(load_four_records(nodes.impulse, run)),
            load_four_records(nodes.earlier, run),
        )
        acts = load_four_records(nodes.scale, run) > 0.0
        kick = impulse - last_lead * earlier + where(acts, lead * impulse, 0.0)
        store_four_records(nodes.trial, run, kick)
        store_four_records(nodes.potential, run, load_four_records(nodes.potential, run) + kick)
        store_four_records(nodes.impulse, run, where(acts, impulse, 0.0))
        store_four_records(nodes.earlier, run, where(acts, earlier, 0.0))
        store_four_records(nodes.response, run, 0.0 * kick)


@inline
def _gain(column: Column, potential: np.ndarray, u: Cells, v: Cells, dt: float) -> Field:
    """Water keeps its vertical velocity, which is the potential over the depth, as it moves and stretches.

    The current carries it by the method of Taylor and Galerkin.
    """
    value, x, y = field_in(column, potential)
    inverse_depth = 1.0 / maximum(load(column.depth), TINY)
    swept = dt * load(column.volume) * inverse_depth
    rising = dot(AT_SURFACE, value) * inverse_depth - load(column.lifting)
    stretching = rising * inverse_depth - u * load(column.bed_tilt_x) - v * load(column.bed_tilt_y)
    gain = swept * (value * where(swept > 0.0, stretching, 0.0) - u * x - v * y)
    crossing = total(abs(u * load(column.gradient_x) + v * load(column.gradient_y)))
    delay = 0.5 * dt + (2 * _UPWINDING) / (crossing + 1e-10)
    upstream = -delay * swept * (u * x + v * y)
    return gain, upstream * u, upstream * v


@inline
def _kick_cells(pressure: Pressure, share: Share, gravity: float, cells: np.ndarray, dt: float) -> None:
    """Also finds what each node's potential gains over the coming step."""
    nodes = pressure.nodes
    for block in range(*share.blocks):
        column = pressure.columns[block]
        volume, depth = load(column.volume), load(column.depth)
        if not anywhere(volume > 0.0):
            continue
        push_x, push_y = mean_gradient(column, field_in(column, nodes.trial))
        push_x, push_y = where(volume > 0.0, push_x, 0.0), where(volume > 0.0, push_y, 0.0)
        if share.own_blocks[0] <= block < share.own_blocks[1]:
            level, held, u, v = load_records(cells[block])
            store_records(cells[block], (level, held, u - converted(push_x, u), v - converted(push_y, v)))

        fall = (0.5 * dt * gravity) * depth
        half_u = load(column.u) - push_x - fall * load(column.surface_tilt_x)
        half_v = load(column.v) - push_y - fall * load(column.surface_tilt_y)
        first, second, third = on_corners(column, _gain(column, nodes.potential, half_u, half_v, dt))
        add_to_records(nodes.response, column.corners, (first, second, third, 0.0 * first), share.nodes)


@kernel
def project(
    grid: Grid,
    physics: Physics,
    flow: Flow,
    pressure: Pressure,
    levels: Levels,
    share: Share,
    copies: tuple[int, int, int],
    steps: tuple[float, float],
    kicks: bool,
) -> None:
    """``copies`` are the current ones of cells and bed, and the bed's next; ``steps``, the last and the next.

    Unless it ``kicks``, the current is left as it is, and only the potential moves towards it.
    """
    (copy, bed_copy, next_bed_copy), (last_step, dt) = copies, steps
    cells, beds, next_beds = flow.cells[copy], flow.bed[bed_copy], flow.bed[next_bed_copy]
    step, last_lead = pressure.history[0], pressure.history[2]
    lead = min(0.5 * dt / last_step, _MOST_LEAD) if last_step else 0.0
    was_breaking = summed(pressure, BREAKING) > 0

    _guess(pressure, share, last_step)
    if was_breaking:
        spread_reach(pressure.distances, pressure.nodes.reach, share.nodes[0], share.nodes[1])
    wait_at_barrier(share.barrier, share.threads)
    describe_cells(
        grid, physics, pressure, share, cells, flow.cells[1 - copy], beds, next_beds, last_step, dt
    )
    describe_nodes(pressure, share, physics.gravity, was_breaking, lead, dt)
    solve_for_impulse(pressure, levels, share)
    _make_kick(pressure, share, last_lead, lead)
    if share.thread == 0:
        pressure.history[0], pressure.history[1], pressure.history[2] = last_step, step, lead
    wait_at_barrier(share.barrier, share.threads)
    if kicks:
        _kick_cells(pressure, share, physics.gravity, cells, dt)
    wait_at_barrier(share.barrier, share.threads)
