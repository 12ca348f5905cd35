"""From what fortran/records.f90 kept on GeoClaw's rectangles to a result on the case's triangles."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from tsunami_mice.late import late_scipy
from tsunami_mice.simulators._geoclaw.grids import Grids
from volna_io import Case

_NEVER = -1e30
_READING = np.dtype([("gauge", "i4"), ("level", "i4"), ("time", "f8"), ("surface", "f8")])
_CELL = np.dtype([("level", "i4"), ("place", "i4", 2), ("triangle", "i4"), ("maxima", "f8", 6)])


def _lowest_beds(case: Case) -> np.ndarray:
    sunk = case.bed_motion.uplift_range()[0] if case.bed_motion else 0
    return (case.bed + sunk)[case.mesh.triangles].min(axis=1)


def read_gauges(path: Path, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The finest level's times, and (times, gauges) the surface on the finest level at each gauge."""
    readings = np.fromfile(path, _READING)
    times = readings["time"][readings["gauge"] == 0]
    series = np.empty((len(times), len(case.gauges)))
    for column, floor in enumerate(_lowest_beds(case)[case.gauge_cells()]):
        own = readings[readings["gauge"] == column + 1]
        own = own[own["level"] == own["level"].max()]
        own = own[np.lexsort((own["surface"], own["time"]))]
        own = own[np.diff(own["time"], append=np.inf) > 0]  # two patches may meet at a gauge
        surface = np.where(own["surface"] >= floor, own["surface"], np.nan)
        series[:, column] = np.interp(times, own["time"], surface)
    return times, series


def _uncovered(cells: np.ndarray, grids: Grids) -> np.ndarray:
    """Those in the mesh that no finer level lies over."""

    def keys(levels: np.ndarray, places: np.ndarray) -> np.ndarray:
        return (levels.astype(np.int64) << 56) | (places[:, 0].astype(np.int64) << 28) | places[:, 1]

    parents = keys(cells["level"] - 1, cells["place"] // grids.ratio)
    return cells[~np.isin(keys(cells["level"], cells["place"]), parents) & (cells["triangle"] > 0)]


def _members(cells: np.ndarray, case: Case, grids: Grids) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a triangle and a rectangle whose centre it holds; or else the nearest, if possible as wet."""
    mesh, owners = case.mesh, cells["triangle"] - 1
    pairs, unit = [(owners, np.arange(len(cells)))], grids.spacing(1)
    centres = grids.low + (cells["place"] + 0.5) * grids.spacing(cells["level"])
    empty = np.bincount(owners, minlength=len(mesh.triangles)) == 0
    submerged = case.initial_surface > case.bed_at(0.0)[mesh.triangles].max(axis=1)
    wet = cells["maxima"][:, 0] != _NEVER
    for needy, offered in ((empty & submerged, wet), (empty & ~submerged, np.ones_like(wet))):
        if needy.any() and offered.any():
            tree = late_scipy().spatial.KDTree(centres[offered] / unit)
            nearest = tree.query(mesh.centroids[needy] / unit)[1]
            pairs.append((np.flatnonzero(needy), np.flatnonzero(offered)[nearest]))
    triangles, rectangles = map(np.concatenate, zip(*pairs, strict=True))
    return triangles, rectangles


def read_maps(path: Path, case: Case, grids: Grids) -> dict[str, np.ndarray]:
    """By the names of a result's fields."""
    cells = _uncovered(np.fromfile(path, _CELL), grids)
    triangles, rectangles = _members(cells, case, grids)
    maxima = cells["maxima"][rectangles]
    highest, deepest, fastest, strongest, negated_lowest, arrival = np.where(
        maxima == _NEVER, np.nan, maxima
    ).T

    def merged(merge: np.ufunc, values: np.ndarray) -> np.ndarray:
        found = np.full(len(case.mesh.triangles), np.nan)
        merge.at(found, triangles, values)
        return found

    members = np.maximum(np.bincount(triangles, minlength=len(case.mesh.triangles)), 1)
    maps = {
        "max_elevation": merged(np.fmax, highest),
        "max_depth": np.bincount(triangles, np.nan_to_num(deepest), len(members)) / members,
        "max_speed": merged(np.fmax, fastest),
        "arrival_time": merged(np.fmin, arrival),
        "max_flux": merged(np.fmax, strongest),
        "min_elevation": -merged(np.fmax, negated_lowest),
    }
    wet = maps["max_elevation"] >= _lowest_beds(case)
    return {name: np.where(wet, values, np.nan) for name, values in maps.items()}
