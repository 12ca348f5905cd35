"""Sets the water up at the start, and reads it at the end."""

from __future__ import annotations

import numpy as np

from shallow_water._compile import kernel
from shallow_water._layout import Flow, Grid, Physics, aligned, extremes_type
from shallow_water._memory import load, load_records, store, store_records
from shallow_water._mesh import OrderedMesh
from shallow_water._reconstruction import reconstruct, water_level
from shallow_water._simd import maximum, total, where


def _initial_level(mesh: OrderedMesh, surface: np.ndarray, bed: np.ndarray, dry_depth: float) -> np.ndarray:
    """The given surface in cells whose centroid it covers; in others, what reaches them from those.

    So land stays dry whether its surface is given as sea level or as the bed itself.
    """
    wet = surface > bed.mean(axis=1) + dry_depth
    wet[mesh.count :] = False
    lowest = bed.min(axis=1)
    level = np.where(wet, surface, lowest)
    shore = np.flatnonzero(~wet & (surface > lowest))
    neighbours = mesh.twins[shore] // 3
    while True:
        reaching = np.where(level[neighbours] > bed[shore], level[neighbours], -np.inf).max(axis=1)
        filled = np.maximum(level[shore], np.minimum(surface[shore], reaching))
        if np.array_equal(filled, level[shore]):
            return level
        level[shore] = filled


@kernel
def _fill(grid: Grid, physics: Physics, given: np.ndarray, beds: np.ndarray, cells: np.ndarray) -> None:
    """Finds the depth under a given surface, which slopes as it will in the first step."""
    for block in range(len(cells)):
        own, bed = load_records(given[block]), load(beds[block])
        level, has_water, u, v = own
        rise = reconstruct(grid.geometry[block], physics, given, own, bed)[1]
        depth = has_water * total(maximum(level + rise - bed, 0.0)) * (1 / 3)
        wet = depth > 0.0
        store_records(cells[block], (water_level(depth, bed), depth, where(wet, u, 0.0), where(wet, v, 0.0)))


@kernel
def _at_centroids(
    grid: Grid,
    physics: Physics,
    cells: np.ndarray,
    beds: np.ndarray,
    surfaces: np.ndarray,
    depths: np.ndarray,
) -> None:
    for block in range(len(cells)):
        bed = load(beds[block])
        surface = reconstruct(grid.geometry[block], physics, cells, load_records(cells[block]), bed)[0]
        depth = maximum(surface - total(bed) * (1 / 3), 0.0)
        store(surfaces[block], where(depth > physics.dry_depth, surface, np.nan))
        store(depths[block], depth)


def at_centroids(grid: Grid, physics: Physics, cells: np.ndarray, bed: np.ndarray) -> np.ndarray:
    """The surface, which is NaN where it is dry, and the depth."""
    found = aligned((2, *cells.shape[:2]), cells.dtype)
    _at_centroids(grid, physics, cells, bed, found[0], found[1])
    return found


def initial_flow(
    mesh: OrderedMesh,
    grid: Grid,
    physics: Physics,
    bed: np.ndarray,
    surface: np.ndarray,
    velocity: np.ndarray,
) -> Flow:
    side_bed = bed[0].transpose(0, 2, 1).reshape(-1, 3)
    level = _initial_level(mesh, surface[mesh.order].astype(mesh.dtype), side_bed, physics.dry_depth)
    cells = aligned((2, bed.shape[1], mesh.lanes, 4), mesh.dtype)
    given = cells[1].reshape(-1, 4)
    given[:, 0], given[:, 1], given[:, 2:] = level, level > side_bed.min(axis=1), velocity[mesh.order]
    _fill(grid, physics, cells[1], bed[0], cells[0])
    return Flow(cells, bed)


def initial_extremes(grid: Grid, physics: Physics, flow: Flow) -> np.ndarray:
    surface, depth = at_centroids(grid, physics, flow.cells[0], flow.bed[0])
    extremes = aligned((len(surface),), extremes_type(surface.dtype))
    extremes["elevation"] = extremes["depth"] = extremes["squared_speed"] = -np.inf
    extremes["momentum_flux"] = extremes["negated_elevation"] = -np.inf
    extremes["arrival_time"] = np.inf
    # Any water on land is an arrival.
    extremes["initial_surface"] = np.where(np.isnan(surface), -np.inf, surface)
    extremes["initial_depth"] = depth
    return extremes
