"""The water that a wave crosses on its quickest ways from a source to the gauges."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tsunami_mice.sites.raster import Raster
from tsunami_mice.sites.terrain import Terrain

_POINTS = 160  # along the region's longer side
_REACH = 4  # points that one link may span. Its 48 directions lengthen no way by more than 0.8%.
_SHALLOWEST = 5.0  # m. Land counts as so deep, which keeps ways off it but lets them end there.


def _links(slowness: Raster) -> sparse.csr_array:
    number, values = np.arange(slowness.values.size).reshape(slowness.values.shape), slowness.values
    places = np.indices(values.shape).reshape(2, -1).T
    links = []
    for step in product(range(-_REACH, _REACH + 1), repeat=2):
        if math.gcd(*step) == 1:
            starts = places[((places + step >= 0) & (places + step < values.shape)).all(axis=1)]
            passed = np.linspace((0, 0), step, max(map(abs, step)) + 1).round().astype(int)
            along = np.array([values[tuple((starts + offset).T)] for offset in passed])
            mean = np.trapezoid(along, axis=0) / (len(passed) - 1)
            ends = number[tuple(starts.T)], number[tuple((starts + step).T)]
            links.append((mean * slowness.spacing * math.hypot(*step), *ends))
    times, *joined = map(np.concatenate, zip(*links, strict=True))
    # One more point stands for a whole source.
    return sparse.csr_array((times, tuple(joined)), shape=(values.size + 1,) * 2)


def detours(terrain: Terrain, edge: np.ndarray, source: np.ndarray, gauges: np.ndarray) -> Raster:
    """The least delay of a wave that goes by each point, from any point of ``source`` to any gauge.

    It is in seconds under a gravity of 1. ``edge`` is the region's outline.
    """
    low, high = edge.min(axis=0), edge.max(axis=0)
    raster = Raster.over(low, high, (high - low).max() / _POINTS)
    depths = np.where(terrain.holds(raster.points), -terrain.bed_at(raster.points), 0)
    speeds = np.sqrt(np.maximum(depths, _SHALLOWEST)) * terrain.frame.scale(raster.points)
    links = _links(raster.holding(1 / speeds))

    def nearest(points: np.ndarray) -> np.ndarray:
        places = np.round((points - low) / raster.spacing).astype(int)
        return np.unique(np.ravel_multi_index(tuple(places.T), speeds.shape, mode="clip"))

    starts, least = nearest(source), np.full(speeds.size, np.inf)
    for gauge in nearest(gauges):
        to_gauge = dijkstra(links, indices=gauge)[:-1]
        # Each point of the source starts late enough for all to arrive together.
        arrival = to_gauge[starts].max() + 1
        leaving = (arrival - to_gauge[starts], (np.full(len(starts), speeds.size), starts))
        from_source = dijkstra(links + sparse.csr_array(leaving, shape=links.shape), indices=speeds.size)[:-1]
        least = np.minimum(least, from_source + to_gauge - arrival)
    return raster.holding(least.reshape(speeds.shape))
