"""From a grid's values to elevations in metres: their unit, and whether they count up or down."""

from __future__ import annotations

import math
import warnings
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Sign, words
from tsunami_mice.readers._placement import Placement
from tsunami_mice.readers._units import metres_in

LAKE_ADVICE = "for a lake, set 'sea_level' to the height of its surface"
HIGHEST_TIDE = 15.0  # m; still water farther than this from the datum is a lake's
_MOSTLY_LAND = 4  # points above the sea for each below, from which a grid is likelier upside down
_DEEPEST, _HIGHEST = -11_500.0, 9_000.0  # m, on Earth
_UP = {"elev", "elevation", "topo", "topography", "height", "alt", "altitude"}
_SET_SIGN = "set 'positive' to 'down' if its values are depths, or to 'up' if they are elevations"


def _vertical_axis(placement: Placement) -> tuple[str, Sign | None]:
    """The unit and direction of heights, where a compound coordinate system gives them."""
    for axis in (axis for crs in placement.stated for axis in crs.axis_info):
        if axis.direction in ("up", "down"):
            return axis.unit_name, "up" if axis.direction == "up" else "down"
    return "", None


def metres_in_a_unit(placement: Placement, given: str | None, beside: str, path: Path) -> float:
    """In one of the file's units."""
    stated = [unit for unit in (placement.raster.unit, beside, _vertical_axis(placement)[0]) if unit]
    if not given and not stated:
        # Over State Plane feet, heights come in feet and in metres about equally often.
        for unit in (placement.horizontal_unit, placement.raster.mentioned_unit):
            if (metres := metres_in(unit)) and not math.log10(metres).is_integer():
                raise UserError(
                    f"{path} has lengths in '{unit}', and does not say whether its heights are too; "
                    "set 'unit' to ft or m"
                )
    unit = given or (stated[0] if stated else "m")
    if (metres := metres_in(unit)) is None:
        raise UserError(
            f"{path}: '{unit}' is not a known unit of height; set 'unit' to m, cm, km, ft or fathom"
        )
    for other in [] if given else stated[1:]:
        if not math.isclose(metres_in(other) or metres, metres, rel_tol=1e-4):
            raise UserError(
                f"{path} has its heights in both '{unit}' and '{other}'; set 'unit' to the right one"
            )
    return metres


def _named_sign(name: str) -> Sign | None:
    named = set(words(name))
    return "up" if _UP & named else "down" if {"depth", "depths"} & named else None


def states_sign(placement: Placement) -> bool:
    return bool(
        placement.raster.positive or _vertical_axis(placement)[1] or _named_sign(placement.raster.name)
    )


def states_unit(placement: Placement, beside: str) -> bool:
    return bool(placement.raster.unit or beside or _vertical_axis(placement)[0])


def _guess_sign(name: str, metres: np.ndarray, sea_level: float, path: Path) -> Sign:
    named = _named_sign(name)
    if named == "down":
        # Many a column called depth is negative under water.
        if (metres < 0).sum() > (metres > 0).sum():
            raise UserError(f"{path} speaks of depth, but most of its values are negative; {_SET_SIGN}")
        return "down"
    level = sea_level if named or abs(sea_level) > HIGHEST_TIDE else 0.0
    above, below = int((metres > level).sum()), int((metres < level).sum())
    if not below:
        raise UserError(
            f"{path} has no value below {level:g}, and so no water if it holds elevations; {LAKE_ADVICE}, "
            "and for dry land laid over another grid, 'positive' to 'up'"
            + ("" if named else ". If its values are depths, set 'positive' to 'down'")
        )
    if not named and not above and level > 0 and 0 <= np.nanmin(metres) < HIGHEST_TIDE:
        raise UserError(f"{path} runs from about 0 and never reaches sea_level, as depths would; {_SET_SIGN}")
    if not named and not level and above > _MOSTLY_LAND * below:
        warnings.warn(f"{path} is nearly all land, unless it is upside down; {_SET_SIGN}", stacklevel=3)
    return "up"


def to_elevation(
    values: np.ndarray,
    placement: Placement,
    path: Path,
    *,
    positive: Sign | None,
    unit: str | None,
    unit_beside: str,
    sea_level: float,
) -> None:
    """In place. ``sea_level`` is the height of still water above the file's datum, m."""
    raster = placement.raster
    values *= metres_in_a_unit(placement, unit, unit_beside, path)
    stated = raster.positive or _vertical_axis(placement)[1]
    if (
        positive == "down"
        and (stated or _named_sign(raster.name)) == "up"
        and np.nanmin(values) > HIGHEST_TIDE
    ):
        warnings.warn(
            f"{path} speaks of elevations and has no shore as depths, but 'positive' is 'down'; "
            f"{LAKE_ADVICE} instead",
            stacklevel=3,
        )
    if (positive or stated or _guess_sign(raster.name, values, sea_level, path)) == "down":
        values *= -1
    if (unearthly := values[(values < _DEEPEST) | (values > _HIGHEST)]).size:
        raise UserError(
            f"{path} reaches an elevation of {unearthly[0]:g} m, which no place on Earth has; "
            "set 'unit', or if that value marks missing data, replace it with NaN"
        )
