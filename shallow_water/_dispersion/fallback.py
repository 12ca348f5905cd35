"""Where the water is hydrostatic: at the shoreline, at open edges, and around fronts that break."""

from __future__ import annotations

import numpy as np

from shallow_water._compile import inline
from shallow_water._dispersion.layout import GROUP, Links, Nodes
from shallow_water._layout import TINY
from shallow_water._memory import load, store
from shallow_water._simd import Cells, maximum, minimum, sqrt, where

# A front breaks once the surface rises at this share of √(gh) (Smit, Zijlema and Stelling, 2013), or is
# steeper than 30°, which a standing jump is too. It goes on breaking down to half of either.
_RISE, _SLOPE, _PERSISTENCE = 0.6, 0.577, 0.5
# It must also move the whole depth, as a bore does. Hydrostatic water would spoil a steep wave in a deep sea.
_FROUDE = 0.2
# Nor does water break over a bed that moves at this share of √(gh). It would take on the shape of the slide,
# whose steepness would keep it breaking all the way down.
_MOVING_BED = 0.01
_REACH = 1.0  # depths around a front. In a narrower band the pressure would act on the front's own steepness.
_FADING = 0.5  # of √(gh): how fast that band shrinks
_ALL_AROUND = 0.9999  # of a node's area, which rounding lets its wet cells fall short of


@inline
def steepness(gravity: float, depth: Cells, speed: Cells, slope: Cells, deepening: Cells) -> Cells:
    """Above 1 where a front breaks."""
    inverse_celerity = 1.0 / sqrt(gravity * depth)
    steep = maximum(slope * (1 / _SLOPE), deepening * inverse_celerity * (1 / _RISE))
    return minimum(steep, speed * inverse_celerity * (1 / _FROUDE))


@inline
def spread_reach(distances: Links, reach: np.ndarray, start: int, stop: int) -> None:
    """From the first copy to the second, by one ring of nodes."""
    for node in range(start, stop):
        furthest = reach[0, node // GROUP, node % GROUP]
        for link in range(distances.starts[node], distances.starts[node + 1]):
            other = np.intp(distances.columns[link])
            furthest = max(furthest, reach[0, other // GROUP, other % GROUP] - distances.values[link])
        reach[1, node // GROUP, node % GROUP] = furthest


@inline
def settle_fallback(
    nodes: Nodes,
    group: int,
    gravity: float,
    water: tuple[Cells, Cells, Cells, Cells],
    was_breaking: bool,
    dt: float,
) -> tuple[Cells, Cells]:
    """Which nodes are hydrostatic, and how far each one's breaking reaches. Sets how their potential lasts.

    ``water`` is the wet area around each node, and the mean depth, steepness and bed speed there.
    """
    wet_area, depth, steep, lifting = water
    afloat = (wet_area > _ALL_AROUND * load(nodes.area[group])) & (depth > 0.0)
    celerity = sqrt(gravity * depth)
    reach = load(nodes.reach[1 if was_breaking else 0, group])
    breaks = (steep > 1.0) | ((steep > _PERSISTENCE) & (reach > 0.0))
    reach = maximum(reach - (_FADING * dt) * celerity, where(breaks, _REACH * depth, 0.0))
    reach = where(afloat & (abs(lifting) < _MOVING_BED * celerity), reach, 0.0)
    store(nodes.reach[0, group], reach)
    hydrostatic = ~afloat | (reach > 0.0) | (load(nodes.is_open[group]) > 0.0)
    store(nodes.lasting[group], where(hydrostatic, depth / (depth + dt * celerity + TINY), 1.0))
    return hydrostatic, reach
