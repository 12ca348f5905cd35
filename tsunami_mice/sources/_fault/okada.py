"""The surface of an elastic half-space over a dislocation, after Okada (1985), whose letters these are.

x runs along the strike and y to its left, so the fault dips towards −y. Each function gives the displacement
along x, y and upward, in the unit of the slip; the first two are 0 unless it is asked to go ``sideways``.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

# With a smaller cosine of the dip, the general terms lose over 1e-8 to rounding.
_ALL_BUT_VERTICAL = 1e-4
_ON_THE_TRACE = 1e-9  # of the width. The ground is torn there, and a point goes with the hanging wall.


class Slip(NamedTuple):
    """Of the hanging wall."""

    along_strike: float
    up_dip: float
    opening: float = 0.0


def _plus(r: np.ndarray, part: np.ndarray, rest_squared: np.ndarray) -> np.ndarray:
    """R + part, which keeps its digits where the two all but cancel."""
    return np.where(part < 0, rest_squared / (r + np.abs(part)), r + part)


def _arctan(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """0 where ``below`` is: the jumps there cancel between the corners."""
    return np.arctan2(above * np.sign(below), np.abs(below))


def _corner(
    xi: np.ndarray, y: np.ndarray, d: float, q: np.ndarray, cos: float, slip: Slip, k: float, sideways: bool
) -> np.ndarray:
    """Equations 25 to 30, with y and d for ỹ and d̃."""
    sin = math.sqrt(1 - cos * cos)
    eta, x_squared = y * cos + d * sin, xi * xi + q * q
    r = np.sqrt(x_squared + eta * eta)
    r_eta, r_xi, r_d = _plus(r, eta, x_squared), _plus(r, xi, y * y + d * d), r + d
    theta, log_r_eta = _arctan(xi * eta, q * r), np.log(r_eta)
    by_eta, by_xi = q / (r * r_eta), q / (r * r_xi)
    if cos:
        x = np.sqrt(x_squared)
        i4 = k / cos * (np.log(r_d) - sin * log_r_eta)
        i5 = 2 * k / cos * _arctan(eta * (x + q * cos) + x * (r + x) * sin, xi * (r + x) * cos)
    else:
        i4, i5 = -k * q / r_d, -k * xi / r_d
    u1, u2, u3 = slip
    opened = xi * by_eta - theta
    found = np.zeros((3, len(xi)))
    found[2] = (
        -u1 * (d * by_eta + q * sin / r_eta + i4 * sin)
        - u2 * (d * by_xi + sin * theta - i5 * sin * cos)
        + u3 * (y * by_xi + cos * opened - i5 * sin * sin)
    )
    if sideways:
        if cos:
            i1 = -(k * xi / r_d + sin * i5) / cos
            i3 = (k * y / r_d + sin * i4) / cos - k * log_r_eta
        else:
            i1, i3 = -k / 2 * xi * q / r_d**2, k / 2 * (eta / r_d + y * q / r_d**2 - log_r_eta)
        i2 = -k * log_r_eta - i3
        found[0] = (
            -u1 * (xi * by_eta + theta + i1 * sin)
            - u2 * (q / r - i3 * sin * cos)
            + u3 * (q * by_eta - i3 * sin * sin)
        )
        found[1] = (
            -u1 * (y * by_eta + q * cos / r_eta + i2 * sin)
            - u2 * (y * by_xi + cos * theta - i1 * sin * cos)
            - u3 * (d * by_xi + sin * opened + i1 * sin * sin)
        )
    return found


def rectangle(
    x: np.ndarray,
    y: np.ndarray,
    depth: float,
    dip: float,
    length: float,
    width: float,
    slip: Slip,
    poisson_ratio: float = 0.25,
    sideways: bool = True,
) -> np.ndarray:
    """(3, points). The origin lies ``depth`` above the middle of the top edge. Dips are 0 to 90°."""
    y = np.where(np.hypot(y, depth) < _ON_THE_TRACE * width, -_ON_THE_TRACE * width, y)

    def with_cosine(cos: float) -> np.ndarray:
        sin = math.sqrt(1 - cos * cos)
        q, total = y * sin - depth * cos, np.zeros((3, len(x)))
        for xi, sign in ((x + length / 2, 1), (x - length / 2, -1)):
            for down, side in ((width, sign), (0.0, -sign)):
                edge = y + down * cos, depth + down * sin
                total += side * _corner(xi, *edge, q, cos, slip, 1 - 2 * poisson_ratio, sideways)
        return total / (2 * np.pi)

    share = math.sin(math.radians(90 - dip)) / _ALL_BUT_VERTICAL
    if 0 < share < 1:
        return (1 - share) * with_cosine(0.0) + share * with_cosine(_ALL_BUT_VERTICAL)
    return with_cosine(math.sin(math.radians(90 - dip)))


def point(
    x: np.ndarray, y: np.ndarray, d: float, dip: float, potency: Slip, poisson_ratio: float, sideways: bool
) -> np.ndarray:
    """Equations 8 to 12, for a source d below the origin. ``potency`` is slip times area, in shear."""
    sin, cos, k = math.sin(math.radians(dip)), math.cos(math.radians(dip)), 1 - 2 * poisson_ratio
    u1, u2 = potency.along_strike / (2 * np.pi), potency.up_dip / (2 * np.pi)
    r = np.sqrt(x * x + y * y + d * d)
    by_r3, by_r_d = 1 / (r * r * r), 1 / (r + d)
    radial = (u1 * x + u2 * (y * cos + d * sin)) * (y * sin - d * cos) * (-3 * by_r3 / (r * r))
    second = k * (2 * r + d) * by_r3 * by_r_d * by_r_d
    found = np.zeros((3, len(x)))
    found[2] = d * radial + u1 * sin * x * y * second + u2 * sin * cos * (k * by_r_d / r - x * x * second)
    if sideways:
        first, third = k * by_r_d * by_r_d / r, k * (3 * r + d) * by_r3 * by_r_d * by_r_d * by_r_d
        i1, i2 = y * (first - x * x * third), x * (first - y * y * third)
        found[0] = x * radial - u1 * sin * i1 + u2 * sin * cos * (k * x * by_r3 - i2)
        found[1] = y * radial - u1 * sin * i2 + u2 * sin * cos * i1
    return found
