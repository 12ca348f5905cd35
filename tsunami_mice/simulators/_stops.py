"""Times that a code's steps must land on."""

from __future__ import annotations

import numpy as np

from volna_io import Case

_STOPS_IN_A_WAVE = 20  # as it rises by its full height
_SAME_TIME = 1e-9  # of the run


def stops(case: Case) -> np.ndarray:
    """Up to the end. Dry or still water allows long steps, which would pass over what stirs it."""
    wanted = [[case.end_time], case.bed_motion.sample_times(case.end_time) if case.bed_motion else []]
    for wave in case.boundaries.values():
        if wave.times is not None and wave.elevations is not None:
            moved = np.append(0, np.cumsum(np.abs(np.diff(wave.elevations))))
            marks = np.arange(0, moved[-1], np.ptp(wave.elevations) / _STOPS_IN_A_WAVE or 1)
            wanted += [wave.times, np.interp(marks, moved, wave.times)]
    times = np.unique(np.concatenate(wanted))
    times = times[(times > _SAME_TIME * case.end_time) & (times <= case.end_time)]
    return times[np.diff(times, append=np.inf) > _SAME_TIME * case.end_time]
