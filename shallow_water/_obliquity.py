"""Finds the angle at which a wave is leaving by each open side, so that the side need not reflect it.

Under a plane wave at θ to the normal, the flow along the side is tan(θ / 2) times the outgoing Riemann
invariant. The incoming invariant is minus the outgoing one times the square of that: the obliquity.
"""

from __future__ import annotations

import numpy as np

from shallow_water._boundaries import Sea
from shallow_water._compile import inline
from shallow_water._layout import TINY

# That of 70.5°. Nearer to grazing, the mesh's own error moves the fitted angle by several degrees.
# Below 1, an open side can only take energy out.
_MOST_OBLIQUITY = 0.5
# Both in radians of the wave itself. The ratio is fitted to recent changes, which leave out steady currents
# and the wake of a curved front. Changes over a single step would feed on the ripples that the fit makes.
_RECENT, _MEMORY = 0.25, np.pi

_LAST = ["wave", "along", "wave_change", "along_change"]
_FADING_SUMS = ["wave_squared", "steps_squared", "change_squared", "changes_product"]
WATCH = np.dtype(
    [("cell", np.int64), *((name, np.float64) for name in ["normal_x", "normal_y", *_LAST, *_FADING_SUMS])]
)


def make_watches(cells: np.ndarray, normal_x: np.ndarray, normal_y: np.ndarray) -> np.ndarray:
    watches = np.zeros(len(cells), WATCH)
    watches["cell"], watches["normal_x"], watches["normal_y"] = cells, normal_x, normal_y
    return watches


@inline
def follow_wave(sea: Sea, row: int, cells: np.ndarray, gravity: float, dt: float) -> None:
    """Sets an open side's obliquity from the flow in its cell, ``dt`` after the last call."""
    watch = sea.watches[row]
    block, lane = divmod(watch.cell, cells.shape[1])
    state = cells[block, lane]
    level, depth, u, v = state[0], state[1], state[2], state[3]
    sea_depth = max(depth + sea.still_level[row] - level, 0.0)
    wave = u * watch.normal_x + v * watch.normal_y - sea.outside[row, 1]
    wave += 2 * (np.sqrt(gravity * depth) - np.sqrt(gravity * sea_depth))
    along = v * watch.normal_x - u * watch.normal_y
    radians = dt * np.sqrt(watch.steps_squared / (watch.wave_squared + TINY * TINY))
    recent, kept = _RECENT / (_RECENT + radians), _MEMORY / (_MEMORY + radians)
    if dt > 0:
        watch.wave_change = recent * (watch.wave_change + wave - watch.wave)
        watch.along_change = recent * (watch.along_change + along - watch.along)
        watch.wave_squared = kept * watch.wave_squared + (dt * wave) ** 2
        watch.steps_squared = kept * watch.steps_squared + (wave - watch.wave) ** 2
        watch.change_squared = kept * watch.change_squared + dt * watch.wave_change**2
        watch.changes_product = kept * watch.changes_product + dt * watch.wave_change * watch.along_change
    watch.wave, watch.along = wave, along
    ratio = watch.changes_product / (watch.change_squared + TINY * TINY)
    sea.outside[row, 3] = min(ratio * ratio, _MOST_OBLIQUITY)
