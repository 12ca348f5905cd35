"""Outputs: the numbers that a study takes from each result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Output:
    """Turns a result into a number, a gauge's series, or a map with a value in each cell.

    ``extract`` gives finite values of one shape for every run of a study, or raises ``RunFailed``.
    """

    extract: Callable[[xr.Dataset], float | np.ndarray]
    description: str
    units: str = "m"
    kind: Literal["scalar", "series", "map"] = "scalar"
    times: np.ndarray | None = None  # s, for a series
