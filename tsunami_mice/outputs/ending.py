"""Whether a run went on long enough for a gauge to see its highest wave."""

from __future__ import annotations

import warnings

import numpy as np

_NO_WAVE = 1e-6  # m
_LAST = 0.05  # of the run, over which the surface's course is judged
_MOVING = 0.01  # of the largest wave; less in that time is a level that has settled
_NEAR_THE_TOP = 0.9


def _course(times: np.ndarray, heights: np.ndarray) -> str:
    """``"rising"`` or ``"falling"``, if the highest crest may be yet to come."""
    largest = int(np.abs(heights).argmax())
    since = heights[times >= min((1 - _LAST) * times[-1], times[-2])]
    end, enough = heights[-1], _MOVING * abs(heights[largest])
    if end >= heights[-2] and end - since.min() > enough:
        # After the deepest trough, the crest that follows is likely the highest.
        recovering = heights[largest] < 0 and end >= heights[largest:].max()
        return "rising" if recovering or end >= _NEAR_THE_TOP * heights.max() else ""
    return "falling" if largest == len(heights) - 1 and since.max() - end > enough else ""


def warn_if_cut_short(
    gauge: str, times: np.ndarray, heights: np.ndarray, setting: str, on_land: bool = False
) -> None:
    """``setting`` is the one that lengthens the run."""
    if len(times) < 2:
        return
    if np.abs(heights).max() < _NO_WAVE:
        if not on_land:
            warnings.warn(
                f"no wave reached the gauge '{gauge}' by {setting}, at {times[-1]:.4g} s", stacklevel=2
            )
    elif _course(times, heights):
        warnings.warn(
            f"the gauge '{gauge}' is still {_course(times, heights)} at {setting}, {times[-1]:.4g} s, so its "
            "highest wave may be yet to come",
            stacklevel=2,
        )
