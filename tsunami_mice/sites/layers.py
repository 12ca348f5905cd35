"""Grids seen from the metres of the mesh, and one laid over another."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from tsunami_mice.readers._grid import Grid
from tsunami_mice.readers._grids.gaps import fill_gaps, wide_gaps
from tsunami_mice.readers._placement import nearest_turn
from tsunami_mice.sites.frame import transform

_WIDEST_SEAM = 0.25  # of a grid's shorter side, by default
_JUST_BEYOND = 1.01  # spacings; a window may stop up to one short of the region's edge
# A step at the seam is a sign of another datum, unit or sign once it passes both of these.
_STEP_METRES, _STEP_SHARE = 1.0, 0.05


@dataclass(frozen=True)
class Layer:
    """Methods take points of shape (..., 2) in the mesh's metres."""

    grid: Grid
    metres: str  # the mesh's coordinate system

    def own(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In the grid's coordinates."""
        grid = self.grid
        x, y = np.moveaxis(transform(points, self.metres, grid.crs), -1, 0)
        return x if self.metres == grid.crs else nearest_turn(x, grid.x[[0, -1]].mean(), grid.crs), y

    def to_metres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return transform(
            np.stack([self.grid.x[columns], self.grid.y[rows]], axis=-1), self.grid.crs, self.metres
        )

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.grid.elevation_at(*self.own(points))

    def holds(self, points: np.ndarray, spacings: float = 0.0) -> np.ndarray:
        """Whether each lies on the grid, or within so many ``spacings`` of it."""
        return np.logical_and(
            *(
                (axis[0] - spacings * (axis[1] - axis[0]) <= values)
                & (values <= axis[-1] + spacings * (axis[-1] - axis[-2]))
                for axis, values in zip((self.grid.x, self.grid.y), self.own(points), strict=True)
            )
        )

    @property
    def steps(self) -> np.ndarray:
        """Between rows and between columns at its middle, m."""
        row, column = (np.array(self.grid.elevation.shape) - 1) // 2
        here, *beside = self.to_metres(row + np.array([0, 1, 0]), column + np.array([0, 0, 1]))
        return np.linalg.norm(beside - here, axis=1)

    @property
    def spacing(self) -> float:
        return float(np.sqrt(self.steps.prod()))

    def rim(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of its outermost points."""
        rim = np.ones(self.grid.elevation.shape, bool)
        rim[1:-1, 1:-1] = False
        rows, columns = rim.nonzero()
        return rows, columns


def _seam(layer: Layer, region: Layer, missing: np.ndarray) -> np.ndarray:
    """Where a grid must meet the one below: in its gaps, and at its rim but for where the region ends too."""
    seam, (rows, columns) = missing.copy(), layer.rim()
    last_row, last_column = np.array(missing.shape) - 1
    rim = layer.to_metres(rows, columns)
    inner = layer.to_metres(rows.clip(1, last_row - 1), columns.clip(1, last_column - 1))
    seam[rows, columns] |= region.holds(rim + _JUST_BEYOND * (rim - inner))
    return seam


def _warn_of_a_step(own: np.ndarray, below: np.ndarray, path: Path) -> None:
    if own.size and abs(step := np.median(own - below)) > max(
        _STEP_METRES, _STEP_SHARE * np.median(np.abs(below))
    ):
        warnings.warn(
            f"at its seam {path} lies {abs(step):.3g} m {'above' if step > 0 else 'below'} the grid around "
            "it; check its offset, its unit and whether it is positive up",
            stacklevel=2,
        )


def blended(
    layer: Layer, region: Layer, below: Callable[[np.ndarray], np.ndarray], width: float | None, path: Path
) -> Layer:
    """``layer`` with no gaps, fading over ``width`` metres into the bed ``below`` it."""
    grid = layer.grid
    missing = wide_gaps(grid.elevation)
    dropouts = np.isnan(grid.elevation) & ~missing
    values = (
        fill_gaps(grid.x, grid.y, grid.elevation, "interpolate", path) if dropouts.any() else grid.elevation
    )
    if not (seam := _seam(layer, region, missing)).any():
        return replace(layer, grid=replace(grid, elevation=values))
    if width is None:
        width = min(2 * region.spacing, _WIDEST_SEAM * float((layer.steps * values.shape).min()))
    distance = ndimage.distance_transform_edt(~seam, sampling=layer.steps)
    rows, columns = (distance <= width).nonzero()
    points, surveyed = layer.to_metres(rows, columns), ~missing[rows, columns]
    own, under = values[rows, columns], below(points)
    compared = surveyed & region.holds(points)
    _warn_of_a_step(own[compared], under[compared], path)
    share = distance[rows, columns] / width if width else surveyed.astype(float)
    # Smooth at both ends, so that the seam has no crease to reflect a wave.
    values[rows, columns] = under + np.where(surveyed, share**2 * (3 - 2 * share) * (own - under), 0)
    return replace(layer, grid=replace(grid, elevation=values))
