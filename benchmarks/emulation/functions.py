"""Test functions: the paper's first, then others from the literature on computer experiments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Problem:
    bounds: np.ndarray  # (p, 2)
    run: Callable[[np.ndarray], np.ndarray]  # (n, p) -> (n,)
    holdout: int = 1000


PROBLEMS: dict[str, Problem] = {}


def problem(*bounds: tuple[float, float]) -> Callable:
    """Register a function that takes one argument for each input."""

    def register(function: Callable) -> Callable:
        PROBLEMS[function.__name__] = Problem(np.array(bounds, float), lambda X: function(*X.T))
        return function

    return register


@problem(*[(0, 1)] * 4)
def oscillatory4(*x):
    return np.cos(np.dot([1.85, 2.51, 1.94, 2.70], x) + 2 * np.pi * 0.43)


@problem(*[(0, 1)] * 8)
def oscillatory8(*x):
    return np.cos(np.dot([0.14, 1.69, 0.81, 1.73, 2.10, 0.42, 0.14, 1.97], x) + 2 * np.pi * 0.4)


@problem((30, 60), (1000, 5000), (0.005, 0.02), (9e4, 11e4), (0.002, 0.01), (340, 360), (290, 296))
def piston(weight, spring, area, pressure, volume, gas, ambient):
    force = area * pressure + 19.62 * weight - spring * volume / area
    energy = pressure * volume * ambient / gas
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * energy) - force)
    # The paper prints this volume without its square, which the units need.
    return 2 * np.pi * np.sqrt(weight / (spring + area**2 * energy / swept**2))


@problem((-5, 10), (0, 15))
def branin(a, b):
    valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


@problem(
    *((0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110)),
    *((63.1, 116), (700, 820), (1120, 1680), (9855, 12045)),
)
def borehole(rw, r, tu, hu, tl, hl, length, kw):
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


@problem((50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300))
def otl_circuit(rb1, rb2, rf, rc1, rc2, gain):
    load = gain * (rc2 + 9)
    return ((12 * rb2 / (rb1 + rb2) + 0.74) * load + 11.35 * rf + 0.74 * rf * load / rc1) / (load + rf)


@problem(*[(-np.pi, np.pi)] * 3)
def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


@problem((0, 1), (0, 1))
def franke(x, y):
    x, y = 9 * x, 9 * y
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


@problem(*[(0, 1)] * 5)
def friedman(a, b, c, d, e):
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


@problem(*[(0, 1)] * 4)
def sobol_g(*x):
    return np.prod(
        [(np.abs(4 * t - 2) + a) / (1 + a) for t, a in zip(x, (0, 1, 4.5, 9), strict=True)], axis=0
    )


@problem(*[(0, 1)] * 4)
def corner_peak(*x):
    return (1 + np.dot([0.3, 0.4, 0.5, 0.65], x)) ** -5.0


@problem(*[(0, 1)] * 4, *[(0, 2 * np.pi)] * 4)
def robot_arm(*x):
    return np.abs(np.sum(np.array(x[:4]) * np.exp(1j * np.cumsum(x[4:], axis=0)), axis=0))
