"""Points with no data: recognising them, and filling them."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from tsunami_mice.errors import UserError

# Gaps that reach no farther than this from data, and are rare, are drop-outs and not land.
_NARROW_POINTS, _RARE = 3, 0.05
_FILL_MARKERS = (32767, 32768, 65535, 99999)


def blank_markers(values: np.ndarray) -> None:
    """Turns to NaN, in place, the markers that files use for no data without saying so."""
    size = np.abs(values)
    values[~(size < 1e6) | np.isin(size, _FILL_MARKERS) | ((size >= 9999) & (size < 10000))] = np.nan
    # 999 is a real depth too, but not in a sea that is nowhere else half as deep.
    for signed in (values, -values):
        suspects = (signed >= 999) & (signed < 1000)
        if suspects.any() and not ((signed > 500) & ~suspects).any() and np.isfinite(values[~suspects]).any():
            values[suspects] = np.nan


def _bridge(values: np.ndarray, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Linear interpolation along each row, and a weight that favours short bridges."""
    estimate, weight = np.zeros_like(values), np.zeros_like(values)
    for row in np.flatnonzero(np.isnan(values).any(axis=1) & np.isfinite(values).any(axis=1)):
        known = np.isfinite(values[row])
        places = np.flatnonzero(known)
        gaps = np.flatnonzero(~known[places[0] : places[-1]]) + places[0]
        after = np.searchsorted(places, gaps)
        estimate[row, gaps] = np.interp(axis[gaps], axis[known], values[row, known])
        weight[row, gaps] = (places[after] - places[after - 1]) ** -2.0
    return estimate, weight


def wide_gaps(z: np.ndarray) -> np.ndarray:
    """The points with no data that are no drop-outs: in a wide gap, or in one that reaches the edge."""
    if not (gaps := np.isnan(z)).any():
        return gaps
    numbers, _ = label(gaps)
    edges = (numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1])
    return gaps & np.isin(
        numbers, np.unique(np.concatenate([numbers[distance_transform_edt(gaps) > _NARROW_POINTS], *edges]))
    )


def fill_gaps(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, no_data: float | Literal["interpolate"] | None, path: Path
) -> np.ndarray:
    gaps = np.isnan(z)
    if not gaps.any():
        return z
    if no_data not in (None, "interpolate"):
        return np.where(gaps, no_data, z)
    distance, nearest = distance_transform_edt(gaps, return_indices=True)
    count = int(gaps.sum())
    if no_data is None:
        if distance.max() > _NARROW_POINTS or count > max(_RARE * z.size, 1):
            row, column = np.unravel_index(distance.argmax(), z.shape)
            raise UserError(
                f"{path} has no data at {count:,} of {z.size:,} points, such as "
                f"({x[column]:.8g}, {y[row]:.8g}); if they are land, set 'no_data' to its elevation "
                "in metres, and if they are gaps in a survey, to 'interpolate'"
            )
        warnings.warn(f"{path} has no data at {count:,} points, which were interpolated", stacklevel=3)
    (along_x, weight_x), (along_y, weight_y) = _bridge(z, x), _bridge(z.T, y)
    weight = weight_x + weight_y.T
    # Towards an edge there is nothing to bridge to.
    return np.divide(along_x * weight_x + (along_y * weight_y).T, weight, z[tuple(nearest)], where=weight > 0)
