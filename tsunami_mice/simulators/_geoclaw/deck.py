"""What a run of GeoClaw reads: the case for fortran/case.f90, and the settings for Clawpack's own writer."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.late import late_scipy
from tsunami_mice.simulators._geoclaw.grids import Grids, is_on_the_sphere
from tsunami_mice.simulators._stops import stops
from volna_io import Case, Mesh

_EARTH_RADIUS = 6_371_000.0  # m
_WALL, _OPEN = 0, 1  # kinds of edge; waves follow
_BUCKETS_PER_TRIANGLE = 4
_MOST_SAMPLES = 200_000  # of the boundary, and of each side of the box
_BANK = 1000.0  # m above all land and water, for what lies behind a wall
_FEWEST_STEPS = 100
_PATCH, _PATCH_OF_A_ROW = 60, 20  # cells along a side; GeoClaw clears work space for a square, even for a row
_AUX_VALUES, _MANNING_PLACE = 15, 3  # as in the Fortran, but counted from 0


def _starting_levels(case: Case) -> np.ndarray:
    """A dry triangle's surface may be written as its bed, which would wet the rectangles in its lower part.

    It gets the level of the water beside it, if that lies lower.
    """
    mesh, bed = case.mesh, case.bed_at(0.0)
    surface = np.broadcast_to(case.initial_surface, len(mesh.triangles))
    on_bed = np.isclose(surface, mesh.cell_means(bed), rtol=0, atol=1e-9)
    water, wet = np.full(len(bed), bed.min()), ~on_bed & (case.initial_depth() > 0)
    np.maximum.at(water, mesh.triangles[wet], surface[wet, None])
    beside = water[mesh.triangles].max(axis=1)
    return np.where(on_bed, np.where(beside <= surface, beside, bed.min()), surface)


def _runs(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of these lengths laid end to end: each entry's run, and its place in that."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]


def _nearest_edges(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    start, end = np.moveaxis(mesh.nodes[mesh.boundary_edges], 1, 0)
    lengths = np.linalg.norm(end - start, axis=1)
    counts = np.ceil(lengths / max(lengths.min() / 4, lengths.sum() / _MOST_SAMPLES)).astype(int)
    edges, places = _runs(counts)
    samples = start[edges] + ((places + 0.5) / counts[edges])[:, None] * (end - start)[edges]
    return edges[late_scipy().spatial.KDTree(samples, compact_nodes=False).query(points)[1]]


def _buckets(mesh: Mesh, grids: Grids) -> tuple[np.ndarray, list[np.ndarray]]:
    """An even grid for finding points: its shape, and each square's triangles and nearest edge."""
    scale = math.sqrt(_BUCKETS_PER_TRIANGLE * len(mesh.triangles) / grids.cells.prod())
    shape = np.ceil(grids.cells * (scale ** np.array([2, 0]) if grids.cells[1] == 1 else scale)).astype(int)
    size = (grids.high - grids.low) / shape
    corners = (mesh.nodes[mesh.triangles] - grids.low) / size
    first, last = (
        np.clip(end.astype(int), 0, shape - 1) for end in (corners.min(axis=1), corners.max(axis=1))
    )
    spans = last - first + 1
    triangles, places = _runs(spans.prod(axis=1))
    columns, rows = first[triangles].T + np.divmod(places, spans[triangles, 1])
    buckets = columns * shape[1] + rows
    order = np.argsort(buckets, kind="stable")
    starts = np.searchsorted(buckets[order], np.arange(shape.prod() + 1))
    # Only a square that is empty, or at the boundary, can hold a point outside the mesh.
    at_the_rim = np.asarray(np.isin(mesh.triangles, mesh.boundary_edges).any(axis=1))
    exposed = np.union1d(np.flatnonzero(np.diff(starts) == 0), buckets[at_the_rim[triangles]])
    centres = grids.low + (np.column_stack(np.divmod(exposed, shape[1])) + 0.5) * size
    edges = np.zeros(shape.prod(), int)
    edges[exposed] = _nearest_edges(mesh, centres)
    return shape, [starts + 1, triangles[order] + 1, edges + 1]


def _sides(mesh: Mesh, grids: Grids) -> list[np.ndarray]:
    """The nearest edge to each stretch of the west, east, south and north sides."""
    sides = []
    for axis in (0, 1):
        extent = (grids.high - grids.low)[1 - axis]
        count = min(round(extent / grids.spacing(grids.levels)[1 - axis]), _MOST_SAMPLES)
        for corner in (grids.low, grids.high):
            points = np.tile(corner, (count, 1))
            points[:, 1 - axis] = grids.low[1 - axis] + (np.arange(count) + 0.5) * extent / count
            sides.append(points)
    return [np.cumsum([1, *map(len, sides)]), _nearest_edges(mesh, np.vstack(sides)) + 1]


def check_waves(case: Case, grids: Grids) -> None:
    for tag in (tag for tag, boundary in case.boundaries.items() if boundary.kind == "wave"):
        on_it = case.mesh.on_boundary([tag])
        middles = case.mesh.nodes[case.mesh.boundary_edges[on_it]].mean(axis=1)
        cell = grids.spacing(grids.wanted[case.mesh.boundary_cells[on_it]])
        if (np.minimum(middles - grids.low, grids.high - middles) > cell).all(axis=1).any():
            raise UserError(
                f"GeoClaw can let a wave in only along a side of the rectangle around the mesh, and '{tag}' "
                "lies within that"
            )


def _edges(case: Case, levels: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The boundary's edges with the sea beyond each, and the waves."""
    mesh = case.mesh
    kinds, sea = np.full(len(mesh.boundary_edges), _WALL), np.zeros((len(mesh.boundary_edges), 3))
    times, elevations = [np.empty(0)], [np.empty(0)]  # the open sea is a wave with no times
    for tag, boundary in case.boundaries.items():
        if boundary.times is not None and boundary.elevations is not None:
            times.append(boundary.times)
            elevations.append(boundary.elevations)
        if boundary.kind != "wall":
            kinds[mesh.on_boundary([tag])] = len(times) if boundary.kind == "wave" else _OPEN
            sea[mesh.on_boundary([tag])] = case.sea_beyond([tag])
    # Part of a dry triangle may lie under water, which must not drain away.
    sea[:, 0] = np.where(np.isfinite(sea[:, 0]), sea[:, 0], levels[mesh.boundary_cells])
    waves = [np.cumsum([1, *map(len, times)]), np.concatenate(times), np.concatenate(elevations)]
    return [kinds, mesh.boundary_cells + 1, mesh.boundary_edges + 1, sea], waves


def _motion(case: Case) -> tuple[int, list[np.ndarray]]:
    motion: Any = case.bed_motion
    if motion is None:
        return 0, [np.empty(0)] * 3
    if motion.kind == "gaussian_slide":
        return 1, [motion.times, motion.travel, np.array([motion.amplitude, motion.position])]
    return 2, [motion.times, np.empty(0), motion.uplifts]


def write_deck(path: Path, case: Case, grids: Grids) -> None:
    """In the order of ``read_case``. Each array follows its length, and indices count from 1."""
    mesh, levels, (kind, motion) = case.mesh, _starting_levels(case), _motion(case)
    velocity = np.zeros((len(levels), 2)) if case.initial_velocity is None else case.initial_velocity
    (shape, buckets), (edges, waves) = _buckets(mesh, grids), _edges(case, levels)

    def real(values: Any) -> np.ndarray:
        return np.asarray(values, dtype=float)

    arrays = [
        *map(real, (case.bed, mesh.nodes)),
        grids.wanted,
        mesh.triangles + 1,
        *map(real, (np.column_stack([levels, velocity]), np.broadcast_to(case.manning, len(levels)))),
        *buckets,
        *edges,
        *_sides(mesh, grids),
        *waves,
        case.gauge_cells() + 1,
        *map(real, (list(case.gauges.values()), *motion)),
    ]
    with path.open("wb") as file:
        np.array([kind, *shape], np.int32).tofile(file)
        real([*grids.low, *grids.high, max(case.bed.max(), levels.max()) + _BANK]).tofile(file)
        for values in arrays:
            np.int64(values.size).tofile(file)
            values.astype(float if values.dtype.kind == "f" else np.int32, copy=False).tofile(file)


def _step_limits(case: Case, grids: Grids, cfl: float) -> tuple[float, float]:
    """The first step and the longest. GeoClaw sets each from the last, and never takes one back."""
    cell = grids.spacing(1)
    if is_on_the_sphere(case):
        narrowing = np.cos(np.radians(np.abs(case.mesh.nodes[:, 1]).max()))
        cell = np.radians(cell) * _EARTH_RADIUS * [narrowing, 1]
    reach, longest = cfl * cell.min(), case.end_time / _FEWEST_STEPS
    for tag, wave in case.boundaries.items():
        if wave.elevations is not None:
            depth = max(wave.elevations.max() - case.bed[case.mesh.tagged_edges[tag]].min(), 0)
            rise = min(depth, wave.elevations.max() - min(wave.elevations.min(), case.sea_level([tag])))
            if speed := math.sqrt(case.gravity * depth) + 2 * math.sqrt(case.gravity * rise):
                longest = min(longest, reach / speed)
    current = 0.0 if case.initial_velocity is None else np.abs(case.initial_velocity).max()
    speed = current + 2 * math.sqrt(case.gravity * case.initial_depth().max())
    return min(longest, reach / speed) if speed else longest, longest


def settings(case: Case, grids: Grids, cfl: float, dry_depth: float) -> dict[str, dict[str, Any]]:
    """By the sections and names of a setrun.py."""
    first_step, longest_step = _step_limits(case, grids, cfl)
    levels, sphere = _starting_levels(case), is_on_the_sphere(case)
    ratios = np.tile([*grids.ratio, 2], (max(grids.levels - 1, 1), 1)).T.tolist()
    return {
        "clawdata": {
            "lower": grids.low.tolist(),
            "upper": grids.high.tolist(),
            "num_cells": grids.cells.tolist(),
            "num_eqn": 3,
            "num_waves": 3,
            "num_aux": _AUX_VALUES,
            "capa_index": 2 * sphere,
            "output_style": 2,
            "output_times": stops(case).tolist(),
            "verbosity": 0,
            "dt_initial": first_step,
            "dt_max": longest_step,
            "cfl_desired": cfl,
            "steps_max": 2**31 - 1,
            "transverse_waves": 2 * bool(grids.cells[1] > 1),
            "limiter": ["mc"] * 3,
            "use_fwaves": True,
            "source_split": "godunov",
            "bc_lower": ["user"] * 2,
            "bc_upper": ["user"] * 2,
        },
        "amrdata": {
            "amr_levels_max": grids.levels,
            "max1d": _PATCH if grids.cells[1] > 1 else _PATCH_OF_A_ROW,
            **{f"refinement_ratios_{axis}": along for axis, along in zip("xyt", ratios, strict=True)},
            "aux_type": ["center", *(["capacity", "yleft"] if sphere else ["center"] * 2)]
            + ["center"] * (_AUX_VALUES - 3),
            "flag_richardson": False,
            "flag2refine": True,
            "regrid_interval": 2**31 - 1,  # the levels stay where they are, and keep their maxima
            "regrid_buffer_width": 1,
        },
        "geo_data": {
            "gravity": case.gravity,
            "coordinate_system": 1 + sphere,
            "earth_radius": _EARTH_RADIUS,
            "coriolis_forcing": case.coriolis is not None,
            "friction_forcing": bool(np.any(case.manning)),
            "dry_tolerance": dry_depth,
            "sea_level": float(levels[0]),
        },
        "qinit_data": {"variable_eta_init": bool(np.ptp(levels))},
        "friction_data": {"variable_friction": True, "friction_index": _MANNING_PLACE},
        "refinement_data": {"variable_dt_refinement_ratios": True},
    }
