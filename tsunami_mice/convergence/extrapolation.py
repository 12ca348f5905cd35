"""Richardson's extrapolation of one value from ever finer meshes."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

# The scheme is of second order, and of first at fronts and shores. An order that is seen to lie outside
# these comes of chance, or of meshes too coarse to show it.
_LEAST_ORDER, _MOST_ORDER = 1.0, 2.0
_SLOWEST = 0.5  # the order below which changes are not dying away

Trend = Literal["converging", "scattered", "not converging"]


class Estimate(NamedTuple):
    """If the trend is "not converging", the limit is only the last value, and the error may be larger."""

    trend: Trend
    limit: float  # on a mesh with no error
    error: float  # of the first value
    order: float | None  # as seen on the last three meshes, if they show one


def extrapolate(values: np.ndarray, factors: np.ndarray, negligible: float) -> Estimate:
    """``factors`` rise by one ratio from 1. Values that differ by less than ``negligible`` need no trend."""
    (before, last), ratio = np.diff(values[-3:]), factors[-1] / factors[-2]
    order = math.log(before / last, ratio) if before * last > 0 else None
    if order is not None and order >= _SLOWEST:
        limit = values[-1] + last / (ratio ** min(max(order, _LEAST_ORDER), _MOST_ORDER) - 1)
        return Estimate("converging", float(limit), float(values[0] - limit), order)
    if np.ptp(values[-3:]) > negligible and (order is not None or abs(last) >= abs(before)):
        return Estimate("not converging", float(values[-1]), float(values[0] - values[-1]), order)
    # Each new mesh puts its nodes elsewhere, which scatters values about their trend. The two that are
    # farthest apart show the trend best, and no one mesh is surer than the scatter.
    limit = values[-1] + (values[-1] - values[0]) / (factors[-1] ** _MOST_ORDER - 1)
    error = math.copysign(max(abs(values[0] - limit), float(np.std(values))), values[0] - limit)
    return Estimate("scattered" if np.ptp(values) else "converging", float(limit), error, None)


def factor_needed(
    values: np.ndarray, factors: np.ndarray, estimate: Estimate, allowed: float
) -> float | None:
    """By which cells must shrink for an error within ``allowed``; None if no trend tells."""
    if estimate.trend == "not converging":
        return None
    errors = np.abs([estimate.error, *(values[1:] - estimate.limit)])
    if errors[0] <= allowed:
        return 1.0
    if errors[-1] > allowed:
        order = min(max(estimate.order or _MOST_ORDER, _LEAST_ORDER), _MOST_ORDER)
        return float(factors[-1] * (errors[-1] / allowed) ** (1 / order))
    return float(factors[np.flatnonzero(errors > allowed).max() + 1])
