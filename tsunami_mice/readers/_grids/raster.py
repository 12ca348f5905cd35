"""A grid as its file has it, and what the names of its parts say."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from tsunami_mice.errors import UserError

MAX_POINTS = 25_000_000
MAX_AXIS = 5_000_000
MAX_TEXT_MEGABYTES = 250

Sign = Literal["up", "down"]
_AXES = {
    "x": r"x|easting|east",
    "y": r"y|northing|north",
    "lon": r"lon|long|lng|longitude",
    "lat": r"lat|latitude",
}
_HEIGHTS = r"z|depths?|elev|elevation|topo|topography|bathy|bathymetry|height|alt|altitude|bed|band1"


@dataclass(frozen=True)
class Raster:
    """Axes in the file's order and units. Values are read by window, so that the file may be huge."""

    x: np.ndarray
    y: np.ndarray
    read: Callable[[slice, slice], np.ndarray]  # (rows of y, columns of x) -> floats, NaN for no data
    name: str = ""  # of the values, which hints at their sign
    positive: Sign | None = None  # only where the file states it
    unit: str = ""  # of the values
    crs: str = ""
    degrees: bool | None = None  # whether x and y are longitude and latitude, if the file says
    axis_unit: str = ""
    mentioned_crs: tuple[str, ...] = ()  # named somewhere in the file, perhaps for something else
    mentioned_unit: str = ""  # likewise
    as_stored: bool = False  # the format has no scale or offset, so those in an .aux.xml file apply


def from_array(values: np.ndarray) -> Callable[[slice, slice], np.ndarray]:
    return lambda rows, columns: values[rows, columns].astype(float)


def words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name.lower())


def axis_named(name: str) -> str | None:
    """``"x"``, ``"y"``, ``"lon"`` or ``"lat"``, for names such as POINT_X and "Longitude (deg)"."""
    found = {axis for axis, pattern in _AXES.items() for word in words(name) if re.fullmatch(pattern, word)}
    return next((axis for axis in ("lon", "lat", "x", "y") if axis in found), None)


def choose_values(path: Path, names: Sequence[str], variable: str | None) -> str:
    """Which of a file's variables or columns is the bed."""
    if variable is not None:
        chosen = [name for name in names if name == variable]
        chosen = chosen or [name for name in names if name.split("(")[0].strip().lower() == variable.lower()]
    else:
        chosen = [name for name in names if re.fullmatch(_HEIGHTS, name.split("(")[0].strip().lower())]
        chosen = chosen or [name for name in names if any(re.fullmatch(_HEIGHTS, w) for w in words(name))]
        chosen = chosen or list(names)
    if len(chosen) == 1:
        return chosen[0]
    if not names:
        raise UserError(f"{path} holds no values along both an x (or longitude) and a y (or latitude) axis")
    raise UserError(f"{path} holds {', '.join(names)}; set 'variable' to the one that is the bed")


def check_points(path: Path, rows: int, columns: int, advice: str = "crop or coarsen it") -> None:
    if rows * columns > MAX_POINTS:
        raise UserError(
            f"{path}: {columns:,} by {rows:,} points is past the limit of {MAX_POINTS:,}; {advice}"
        )


def check_axes(path: Path, *lengths: int) -> None:
    if max(lengths) > MAX_AXIS:
        raise UserError(f"{path} has {max(lengths):,} points along one axis; the limit is {MAX_AXIS:,}")
