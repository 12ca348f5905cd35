"""Subfaults in a table with named columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._faults.subfaults import Reference, Subfaults, no_reference
from tsunami_mice.readers._layout import key, split_unit
from tsunami_mice.readers._table import Table
from tsunami_mice.readers._table_files import read_table
from tsunami_mice.readers._units import UnknownUnit, WrongUnit, convert, metres_in, same_unit

# Each column's spellings, and the unit that it is needed in.
_COLUMNS = {
    "longitude": (r"lon|long|lng|longitude", "degrees"),
    "latitude": (r"lat|latitude", "degrees"),
    "x": (r"x|easting", "m"),
    "y": (r"y|northing", "m"),
    "depth": (r"depth|dep", "m"),
    "strike": (r"strike|strk|stk", "degrees"),
    "dip": (r"dip", "degrees"),
    "rake": (r"rake", "degrees"),
    "length": (r"length|len", "m"),
    "width": (r"width|wid", "m"),
    "slip": (r"slip", "m"),
    "rupture_time": (r"rupture (initial |start )?time|t ?rup|t ?init|onset( time)?|start time", "s"),
    "rise_time": (r"rise( ?time)?|t ?rise?", "s"),
    "rigidity": (r"rigidity|mu|shear modulus", "Pa"),
    "segment": (r"segment|seg", ""),
}
_SUFFIX = r"(?: (k?m|cm|mm|ft|s|sec|min|deg|degrees|rad|g?pa))?"
_NEVER_ASSUMED = ("m", "Pa")


class _Columns:
    def __init__(self, table: Table, path: Path, units: Mapping[str, str]) -> None:
        self._table, self._path, self._units = table, path, units
        self.found: dict[str, tuple[str, str]] = {}  # its name in the file, and its unit there
        for name in table.names:
            bare = key(split_unit(name)[0]).rstrip(".")
            for column, (spellings, _) in _COLUMNS.items():
                if match := re.fullmatch(f"(?:{spellings}){_SUFFIX}", bare):
                    if column in self.found:
                        raise UserError(f"{path}: '{self.found[column][0]}' and '{name}' are both {column}")
                    suffix = (match.groups()[-1] or "").replace("gpa", "GPa").replace("pa", "Pa")
                    self.found[column] = name, table.unit(name) or suffix

    def require(self, names: list[str]) -> None:
        if missing := [name for name in names if name not in self.found]:
            raise UserError(
                f"{self._path} has no column {', '.join(missing)}; its columns are "
                f"{', '.join(self._table.names[:30])}"
            )
        unstated = [
            name
            for name in [*names, *self.found.keys() & {"rigidity"}]
            if _COLUMNS[name][1] in _NEVER_ASSUMED and not (self.found[name][1] or name in self._units)
        ]
        if unstated:
            raise UserError(
                f"{self._path} gives no unit for {', '.join(unstated)}; write it in the header, as in "
                "'depth (km)', or set subfaults.units, as in {depth: km, slip: m}"
            )

    def read(self, column: str, default: float = np.nan) -> np.ndarray:
        if column not in self.found:
            return np.full(len(self._table), default)
        (name, own), needed = self.found[column], _COLUMNS[column][1]
        values, unit = self._table.numbers([name])[:, 0], self._units.get(column) or own
        if own and not same_unit(own, unit):
            raise UserError(f"{self._path} gives {column} in {own}, but subfaults.units says {unit}")
        if same_unit(unit, needed):
            return values
        if needed == "m" and (metres := metres_in(unit)):
            return metres * values
        try:
            return convert(values, unit, needed)
        except (UnknownUnit, WrongUnit):
            raise UserError(f"{self._path}: {column} in '{unit}' cannot be converted to {needed}") from None


def read_named_columns(
    path: Path, in_degrees: bool, given: Reference | None, units: Mapping[str, str]
) -> Subfaults:
    table = read_table(path)
    columns, axes = _Columns(table, path, units), ["longitude", "latitude"] if in_degrees else ["x", "y"]
    needed = ["depth", "strike", "dip", "rake", "length", "width", "slip"]
    columns.require([*axes, *needed])
    if given is None:
        raise no_reference(path)
    labels = table.text(columns.found["segment"][0]) if "segment" in columns.found else [""] * len(table)
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    rise = columns.read("rise_time", 0.0)
    return Subfaults.of(
        np.column_stack([columns.read(axis) for axis in axes]),
        given,
        start=columns.read("rupture_time", 0.0),
        speeding=rise / 2,
        slowing=rise / 2,
        rigidity=columns.read("rigidity"),
        segment=np.array([numbers[label] for label in labels]),
        **{name: columns.read(name) for name in needed},
    )
