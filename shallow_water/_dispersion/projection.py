"""One correction of the flow, between two hydrostatic steps.

The kick that the cells get ends the last step's impulse, and leads with half of the next one's, taken to be
as strong. So the hydrostatic step moves the water with its true velocity, and the whole is of second order.
"""

from __future__ import annotations

import numpy as np

from shallow_water._barrier import wait_at_barrier
from shallow_water._compile import inline, kernel
from shallow_water._dispersion.assembly import describe_cells, describe_nodes
from shallow_water._dispersion.elements import (
    field_in,
    mean_gradient,
    on_corners,
    work_of_current,
    work_of_gradient,
)
from shallow_water._dispersion.fallback import spread_reach
from shallow_water._dispersion.iteration import solve_for_impulse
from shallow_water._dispersion.layout import BREAKING, GROUP, Levels, Pressure, Share, summed
from shallow_water._dispersion.profiles import AT_BED, flushed, load_modes, spread, store_modes
from shallow_water._layout import TINY, Flow, Grid, Physics
from shallow_water._memory import (
    add_to_records,
    load,
    load_four_records,
    load_records,
    store_four_records,
    store_records,
)
from shallow_water._simd import anywhere, converted, maximum, where

_MOST_LEAD = 1.0  # of the last impulse, which after a very short step says little about a long one
_STEADY = 3.0  # Steps that differ in length by more than this give no trend.


@inline
def _guess(pressure: Pressure, share: Share, last_step: float) -> None:
    """Guesses the last step's impulse from the two before, and clears the sums for a new solve."""
    nodes, (step, earlier_step, lead) = pressure.nodes, pressure.history
    own, earlier = (min(last_step / step, _STEADY) if step else 0.0), 0.0
    if step < _STEADY * min(last_step, earlier_step) and max(last_step, earlier_step) < _STEADY * step:
        trend = (last_step + step) / (step + earlier_step)
        own, earlier = own * (1 + trend), -trend * last_step / earlier_step
    for run in range(share.nodes[0] // 4, share.nodes[1] // 4):
        impulse = load_four_records(nodes.impulse, run)
        guess = own * impulse + earlier * load_four_records(nodes.earlier, run)
        store_four_records(nodes.earlier, run, impulse)
        store_four_records(nodes.impulse, run, guess)
        store_four_records(nodes.unspent, run, guess - lead * impulse)
        store_four_records(nodes.residual, run, 0.0 * guess)
        store_four_records(nodes.sums, run, 0.0 * guess)


@inline
def _accept(pressure: Pressure, share: Share, last_lead: float, lead: float) -> None:
    """Also starts the sum of the upwelling, with the parts that belong to the nodes alone."""
    nodes = pressure.nodes
    for run in range(share.nodes[0] // 4, share.nodes[1] // 4):
        impulse = flushed(load_four_records(nodes.impulse, run))
        earlier, acts = load_four_records(nodes.earlier, run), load_four_records(nodes.scale, run) > 0.0
        store_four_records(nodes.unspent, run, impulse - last_lead * earlier)
        impulse = where(acts, impulse, 0.0)
        store_four_records(nodes.impulse, run, impulse)
        store_four_records(nodes.earlier, run, where(acts, earlier, 0.0))
        led = lead * impulse * load_four_records(nodes.inertia, run)
        store_four_records(nodes.response, run, led - load_four_records(nodes.residual, run))


@inline
def _kick_cells(pressure: Pressure, share: Share, cells: np.ndarray, lead: float) -> None:
    """Also finds the upwelling that goes with the new velocities."""
    nodes = pressure.nodes
    for block in range(*share.blocks):
        column = pressure.columns[block]
        volume = load(column.volume)
        if not anywhere(volume > 0.0):
            continue
        impulse = field_in(column, nodes.impulse)[0]
        ahead = lead * impulse[0], lead * impulse[1], lead * impulse[2]
        late = field_in(column, nodes.unspent)[0]
        push_x, push_y = mean_gradient(column, (late[0] + ahead[0], late[1] + ahead[1], late[2] + ahead[2]))
        push_x, push_y = where(volume > 0.0, push_x, 0.0), where(volume > 0.0, push_y, 0.0)
        if share.own_blocks[0] <= block < share.own_blocks[1]:
            level, depth, u, v = load_records(cells[block])
            store_records(cells[block], (level, depth, u - converted(push_x, u), v - converted(push_y, v)))

        given = work_of_current(column, load(column.u) - push_x, load(column.v) - push_y)
        led = work_of_gradient(column, ahead)
        work = volume * (given[0] + led[0]), volume * (given[1] + led[1]), volume * (given[2] + led[2])
        first, second, third = on_corners(column, work)
        add_to_records(nodes.response, column.corners, (first, second, third, 0.0 * first), share.nodes)
    for group in range(share.nodes[0] // GROUP, share.nodes[1] // GROUP):
        upwelling, zero = load_modes(nodes.response[group])
        upwelling = upwelling + spread(AT_BED, load(nodes.bed_flux[group]))
        acted = where(load_records(nodes.scale[group])[0] > 0.0, 1.0, zero)
        store_modes(
            nodes.upwelling[group], flushed(upwelling / maximum(load(nodes.area[group]), TINY)), acted
        )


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
) -> None:
    """``copies`` are the current ones of cells and bed, and the bed's next. ``steps`` are the last and next."""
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
    _accept(pressure, share, last_lead, lead)
    if share.thread == 0:
        pressure.history[0], pressure.history[1], pressure.history[2] = last_step, step, lead
    wait_at_barrier(share.barrier, share.threads)
    _kick_cells(pressure, share, cells, lead)
    wait_at_barrier(share.barrier, share.threads)
