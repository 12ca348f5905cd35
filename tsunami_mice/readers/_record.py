"""A gauge's record of the sea: times and heights, in any order, with or without a header."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._layout import key, split_unit
from tsunami_mice.readers._table import Table
from tsunami_mice.readers._table_files import read_any_table
from tsunami_mice.readers._units import UnknownUnit, WrongUnit, convert, same_unit

_TIME = re.compile(r"(t|time|seconds?|minutes?|hours?)( .*)?")
_SUFFIX = re.compile(r"(?:.* )?(s|sec|seconds?|min|minutes?|h|hours?|m|cm|mm|ft)")
_NO_WAVE = 100.0  # m. A reading beyond this is a marker for a gap, or still holds the depth.


def _columns(
    table: Table, path: Path, time: str | None, height: str | None, skipped: set[str]
) -> tuple[str, str]:
    numeric = [name for name in table.names if table.is_numeric(name) and key(name) not in skipped]
    named = [name for name in numeric if _TIME.fullmatch(key(split_unit(name)[0]))]
    times = [time] if time else named or numeric[: len(numeric) == 2]
    heights = [height] if height else [name for name in numeric if key(name) not in map(key, times)]
    if len(times) != 1 or len(heights) != 1:
        raise UserError(
            f"{path} has the columns {', '.join(table.names[:30])}; set 'time' and 'column' to those of the "
            "times and the heights, and for several stations 'where'"
        )
    return times[0], heights[0]


def _in_unit(table: Table, path: Path, name: str, given: str | None, needed: str) -> np.ndarray:
    suffix = _SUFFIX.fullmatch(key(name)) if key(name) != "h" else None
    values, unit = (
        table.numbers([name], allow_missing=True)[:, 0],
        given or table.unit(name) or (suffix and suffix[1]),
    )
    try:
        return values if not unit or same_unit(unit, needed) else convert(values, unit, needed)
    except (UnknownUnit, WrongUnit):
        raise UserError(f"{path} gives '{name}' in {unit}, but it is needed in {needed}") from None


def read_record(
    path: Path, time: str | None, height: str | None, unit: str | None, where: Mapping[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Rising times, s, and the mean height at each, m. ``where`` picks rows by the text in other columns."""
    table = read_any_table(path)
    time, height = _columns(table, path, time, height, set(map(key, where)))
    times, heights = _in_unit(table, path, time, None, "s"), _in_unit(table, path, height, unit, "m")
    chosen = np.isfinite(times) & np.isfinite(heights)
    for column, wanted in where.items():
        chosen &= np.array(table.text(column)) == wanted
    for name in (name for name in table.names if key(name) not in (key(time), key(height))):
        if key(name) in ("station", "gauge", "name") and len(set(np.array(table.text(name))[chosen])) > 1:
            raise UserError(f"{path} holds several stations; pick one, as in where: {{{name}: …}}")
    if not chosen.any():
        raise UserError(f"{path} has no readings{' in the rows chosen' * bool(where)}")
    if np.median(np.abs(heights[chosen])) > _NO_WAVE:
        raise UserError(
            f"{path}: its heights are about {np.median(heights[chosen]):.5g} m; take the depth and tide off"
        )
    chosen &= np.abs(heights) <= _NO_WAVE
    times, places = np.unique(times[chosen], return_inverse=True)
    return times, np.bincount(places, heights[chosen]) / np.bincount(places)
