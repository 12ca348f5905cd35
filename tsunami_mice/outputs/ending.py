"""Whether a run went on long enough for a gauge to see its highest wave."""

from __future__ import annotations

import warnings

import numpy as np

_NO_WAVE = 1e-6  # m
_LAST = 0.05  # of the run, over which the surface's course is judged
_MOVING = 0.01  # of the largest wave; less in that time is a level that has settled
_LEFT_TO_RISE = 0.02  # of the largest wave; a crest that is on course to be higher by less is not waited for
_NEAR_THE_TOP = 0.9
_NO_CREST_YET = 1 / 3  # of the deepest trough. Until a crest passes this, the one that follows it is awaited.


def _turns_within(times: np.ndarray, heights: np.ndarray, left: float) -> bool:
    """Whether a parabola through these last readings rises by less than ``left`` before it turns."""
    if len(times) < 3:
        return False
    bend, slope, _ = np.polyfit((times - times[-1]) / np.ptp(times), heights, 2)
    return bool(slope <= 0 or slope**2 < -4 * bend * left)


def _course(times: np.ndarray, heights: np.ndarray) -> str:
    """``"rising"`` or ``"falling"``, if the highest crest may be yet to come."""
    largest = int(np.abs(heights).argmax())
    last = times >= min((1 - _LAST) * times[-1], times[-2])
    end, size = heights[-1], abs(heights[largest])
    awaited = heights.max() < _NO_CREST_YET * size
    if end < heights[-2]:
        deepening = largest == len(heights) - 1 and heights[last].max() - end > _MOVING * size
        return "falling" if awaited and deepening else ""
    settled = end - heights[last].min() <= _MOVING * size
    if settled or _turns_within(times[last], heights[last], heights.max() - end + _LEFT_TO_RISE * size):
        return ""
    return "rising" if end >= (heights[largest:].max() if awaited else _NEAR_THE_TOP * heights.max()) else ""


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
