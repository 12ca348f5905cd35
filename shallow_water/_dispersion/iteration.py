"""Preconditioned conjugate gradients for the impulse. No matrix is kept: it changes at every step."""

from __future__ import annotations

from shallow_water._barrier import wait_at_barrier
from shallow_water._compile import inline
from shallow_water._dispersion.elements import field_in, mean_gradient, on_corners, work
from shallow_water._dispersion.layout import (
    CHUNK,
    CURVATURE,
    FLOOR,
    REMAINING,
    SIZE,
    Levels,
    Pressure,
    Share,
    summed,
)
from shallow_water._dispersion.multigrid import row_times, v_cycle
from shallow_water._memory import (
    add_to_records,
    load,
    load_four_records,
    load_record,
    store_four_records,
    store_record,
)
from shallow_water._simd import anywhere, sum_of_lanes, where

# Of the impulse, in the norm of energy. The next solve makes good what one leaves, so errors do not add up.
_TOLERANCE = 3e-3
_MOST_ITERATIONS = 1000
_RUNS = CHUNK // 4  # of four records, in a chunk


@inline
def _precondition(pressure: Pressure, levels: Levels, share: Share) -> None:
    """Jacobi's step with the diagonal of the moment, plus the coarse levels' correction."""
    nodes, coarse = pressure.nodes, len(levels.bounds) > 1
    if coarse:
        wait_at_barrier(share.barrier, share.threads)
        v_cycle(levels, share, nodes.residual)
    zero, none = 0.0 * load_four_records(nodes.scale, 0), 0.0 * load_record(nodes.scale, 0)
    for chunk in range(*share.chunks):
        if coarse:
            for node in range(chunk * CHUNK, (chunk + 1) * CHUNK):
                store_record(nodes.smoothed, node, row_times(levels.to_nodes, node, levels.solution, none))
        remaining, size = zero, zero
        for run in range(chunk * _RUNS, (chunk + 1) * _RUNS):
            residual, scale = load_four_records(nodes.residual, run), load_four_records(nodes.scale, run)
            smoothed = scale * residual
            if coarse:
                smoothed = where(scale > 0.0, smoothed + load_four_records(nodes.smoothed, run), 0.0)
            store_four_records(nodes.smoothed, run, smoothed)
            impulse = load_four_records(nodes.impulse, run)
            remaining = remaining + residual * smoothed
            size = size + load_four_records(nodes.inertia, run) * impulse * impulse
        pressure.partial[REMAINING, chunk] = sum_of_lanes(remaining)
        pressure.partial[SIZE, chunk] = sum_of_lanes(size)
    wait_at_barrier(share.barrier, share.threads)


@inline
def _turn(pressure: Pressure, share: Share, kept: float) -> None:
    """The next direction, and the operator's response to it."""
    nodes = pressure.nodes
    for run in range(share.chunks[0] * _RUNS, share.chunks[1] * _RUNS):
        direction = load_four_records(nodes.smoothed, run) + kept * load_four_records(nodes.direction, run)
        store_four_records(nodes.direction, run, direction)
        store_four_records(nodes.response, run, direction * load_four_records(nodes.inertia, run))
    wait_at_barrier(share.barrier, share.threads)
    for block in range(*share.blocks):
        column = pressure.columns[block]
        volume = load(column.volume)
        if anywhere(volume > 0.0):
            direction = field_in(column, nodes.direction)
            mean_x, mean_y = mean_gradient(column, direction)
            value, x, y = work(column, direction, mean_x, mean_y)
            first, second, third = on_corners(column, (volume * value, volume * x, volume * y))
            add_to_records(nodes.response, column.corners, (first, second, third, 0.0 * first), share.nodes)
    for chunk in range(*share.chunks):
        curvature = 0.0 * load_four_records(nodes.scale, 0)
        for run in range(chunk * _RUNS, (chunk + 1) * _RUNS):
            direction = load_four_records(nodes.direction, run)
            curvature = curvature + direction * load_four_records(nodes.response, run)
        pressure.partial[CURVATURE, chunk] = sum_of_lanes(curvature)
    wait_at_barrier(share.barrier, share.threads)


@inline
def _advance(pressure: Pressure, share: Share, length: float) -> None:
    nodes = pressure.nodes
    for run in range(share.chunks[0] * _RUNS, share.chunks[1] * _RUNS):
        impulse = load_four_records(nodes.impulse, run) + length * load_four_records(nodes.direction, run)
        residual = load_four_records(nodes.residual, run) - length * load_four_records(nodes.response, run)
        store_four_records(nodes.impulse, run, impulse)
        store_four_records(
            nodes.residual, run, where(load_four_records(nodes.scale, run) > 0.0, residual, 0.0)
        )


@inline
def solve_for_impulse(pressure: Pressure, levels: Levels, share: Share) -> None:
    """Improves ``impulse`` from its guess, whose residual the nodes hold."""
    iterations, before = 0, 0.0
    while True:
        _precondition(pressure, levels, share)
        remaining, floor = summed(pressure, REMAINING), summed(pressure, FLOOR)
        # Guesses that are never corrected would drift, so a good one still gets an iteration.
        allowed = _TOLERANCE**2 * (floor + summed(pressure, SIZE) if iterations else _TOLERANCE**2 * floor)
        if not remaining > allowed or iterations == _MOST_ITERATIONS:
            break
        _turn(pressure, share, remaining / before if iterations else 0.0)
        _advance(pressure, share, remaining / summed(pressure, CURVATURE))
        iterations, before = iterations + 1, remaining
    if share.thread == 0:
        pressure.tally[0] += 1
        pressure.tally[1] += iterations
        pressure.tally[2] += iterations == _MOST_ITERATIONS
