"""The part of a grid that lies in a region, with both axes ascending."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Raster, check_points

Region = tuple[float, float, float, float]  # west, east, south, north
# Degrees or metres: what storing a coordinate in single precision can lose.
_SLACK = 2e-5


def _western_edge(longitude: np.ndarray) -> float:
    """Where a grid starts, in -180 to 180: after its widest gap, which may be the antimeridian or not."""
    around = np.unique((longitude + 180) % 360 - 180)
    gaps = np.diff(around, prepend=around[-1] - 360)
    return float(around[0] if gaps[0] > 0.99 * gaps.max() else around[gaps.argmax()])


def _select(axis: np.ndarray, low: float, high: float) -> np.ndarray:
    """Indices that put the axis in order. The ends of a global grid may be one meridian, kept once."""
    inside = np.flatnonzero((axis >= low - _SLACK) & (axis <= high + _SLACK))
    return inside[np.unique(axis[inside], return_index=True)[1]]


def _runs(indices: np.ndarray) -> list[slice]:
    ordered = np.sort(indices)
    return [
        slice(int(run[0]), int(run[-1]) + 1)
        for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    ]


def read_window(
    raster: Raster, degrees: bool, region: Region | None, path: Path
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    x, y = raster.x, raster.y
    west, east, south, north = region or (-np.inf, np.inf, -np.inf, np.inf)
    if degrees:
        if region:
            span = (east - west) % 360 or 360
            west = (west + 180) % 360 - 180
            east = west + span
        start = (west if region else _western_edge(x)) - _SLACK
        x = x - 360 * np.floor((x - start) / 360)
    columns, rows = _select(x, west, east), _select(y, south, north)
    if min(len(rows), len(columns)) < 2:
        extent = f"{raster.x.min():.8g} to {raster.x.max():.8g} by {y.min():.8g} to {y.max():.8g}"
        if region:
            raise UserError(f"{path} covers {extent}, and no area of the region [west, east, south, north]")
        raise UserError(f"{path} covers {extent}, which is no area")
    check_points(path, len(rows), len(columns), "set 'region' to the part that is needed, or coarsen it")
    values = np.block([[raster.read(down, across) for across in _runs(columns)] for down in _runs(rows)])
    return x[columns], y[rows], values[np.ix_(rows.argsort().argsort(), columns.argsort().argsort())]
