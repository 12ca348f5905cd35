"""Chooses the few scenarios whose runs on finer meshes say the most."""

from __future__ import annotations

import numpy as np

# Of each range. Hazard comes from large waves, but seldom from the very corner of the ranges.
_FAR = 0.9


def _within(bounds: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """To twelve figures, so that 49.152 is not printed as 49.151999999999994."""
    return np.char.mod("%.12g", bounds[:, 0] + unit * np.ptp(bounds, axis=1)).astype(float)


def screening(bounds: np.ndarray) -> np.ndarray:
    """The middle of ``bounds`` (inputs, 2), and then a step up in each input."""
    unit = 0.5 + (_FAR - 0.5) * np.eye(len(bounds) + 1, len(bounds), -1)
    return _within(bounds, unit)


def telling(bounds: np.ndarray, screened: np.ndarray, count: int) -> np.ndarray:
    """The middle; where each output is large; where the first is small; and then places between.

    ``screened`` holds the outputs of ``screening``'s scenarios, (inputs + 1, outputs), NaN for a failed run.
    A longer list begins with a shorter one.
    """
    rises = np.nan_to_num(screened[1:] - screened[0]).T >= 0
    corners = np.where([*rises, ~rises[0]], _FAR, 1 - _FAR)
    distinct = corners[np.sort(np.unique(corners, axis=0, return_index=True)[1])]
    between = np.random.default_rng(0).uniform(1 - _FAR, _FAR, (count, len(bounds)))
    unit = np.vstack([np.full(len(bounds), 0.5), distinct, between])[:count]
    return _within(bounds, unit)
