"""The wave on a beach that rises along x, from a gauge near its shoreline."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tsunami_mice.errors import RunFailed
from tsunami_mice.outputs.ending import warn_if_cut_short

if TYPE_CHECKING:
    import xarray as xr

GAUGE = "far_shore"


def max_elevation(result: xr.Dataset) -> float:
    """The highest surface at the gauge, m."""
    record = result["gauge_elevation"].sel(gauge=GAUGE)
    highest = record.max()
    if highest.isnull():
        raise RunFailed("the far shore's gauge was dry throughout; raise basin.gauge_depth")
    heights = np.nan_to_num(record.values, nan=float(record.min()))
    warn_if_cut_short(GAUGE, result["time"].values, heights, "the end of basin.crossings")
    return float(highest)


def run_up(result: xr.Dataset) -> float:
    """The highest surface from the gauge landward, m."""
    # Water reaches highest where it meets the beach. The surface says how high that is; a cell's bed
    # would move in steps of metres, and the slide lifts it meanwhile.
    ashore = result["max_elevation"].where(result["cell_x"] >= result["gauge_x"].sel(gauge=GAUGE))
    return float(np.fmax(ashore.max(), max_elevation(result)))
