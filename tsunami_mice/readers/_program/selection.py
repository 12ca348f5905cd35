"""Which numbers to read from a program's file, and the numbers that were read."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, StrictStr, model_validator

from tsunami_mice.errors import UserError
from tsunami_mice.readers._units import UnknownUnit, WrongUnit, convert, same_unit
from tsunami_mice.settings import Count, Number, Settings, Text, Whole

TIME = re.compile(r"(t|time|times|seconds?)([ _].*)?", re.IGNORECASE)
_BLOWN_UP = 1e30  # no result is this large; codes' markers for "no value" are
# The other settings that go with each way of choosing numbers.
_ALLOWED = {
    "column": {"time", "where", "skip", "x", "y"},
    "variable": {"time", "where", "x", "y", "over_time"},
    "key": {"time"},
    "pattern": set(),
    None: {"grid", "skip"},
}


def _regular_expression(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
    return pattern


def _within_the_copy(file: str) -> str:
    path = PurePosixPath(file)
    if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in file:
        raise ValueError(
            f"{file!r} must be a path within the run's copy of the folder, which no other run shares"
        )
    return str(path)


Pattern = Annotated[str, AfterValidator(_regular_expression)]
Column = StrictStr | Count


class Selection(Settings):
    file: Annotated[Text, AfterValidator(_within_the_copy)] | None = None
    """Within the run's folder. A pattern with no file is sought in what the command printed."""
    column: Column | None = None
    """Of a table: its name, or its number from 1."""
    variable: str | None = None
    """Of a netCDF file."""
    key: Text | None = None
    """Of a JSON file, with dots between the levels."""
    pattern: Pattern | None = None
    """A regular expression, whose group, or else what follows it, is the number."""
    grid: bool = False
    """The file is a bare matrix of numbers. A grid with a header needs no such word."""
    time: Column | None = None
    """The column, variable or key of the times, if it is not called t or time."""
    where: dict[Column, Number | str] | None = None
    """Picks rows by the values in other columns, or a place on a netCDF variable's other dimensions."""
    x: Column | None = None
    """With y, the columns or variables that place a map's points."""
    y: Column | None = None
    over_time: Literal["max", "min", "last"] = "max"
    """How a map comes from a variable that has one at each time."""
    skip: Whole = 0
    """Lines to pass over at the top of a table or matrix."""
    missing: Number | Literal["nan"] | None = None
    """What the program writes where it has no value, as on dry ground, if the file does not declare it."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if len(ways := [way for way in _ALLOWED if way and getattr(self, way) is not None]) > 1:
            raise ValueError(f"give {ways[0]} or {ways[1]}, not both")
        if self.file is None and self.pattern is None:
            raise ValueError("give the file that it is in, or a pattern to find in the log")
        for idle in self.model_fields_set & set().union(*_ALLOWED.values()) - _ALLOWED[self.selector]:
            raise ValueError(
                f"{idle} has no effect {f'with {ways[0]}' if ways else 'without a column or variable'}"
            )
        if (self.x is None) != (self.y is None):
            raise ValueError("give both x and y")
        return self

    @property
    def selector(self) -> str | None:
        return next((way for way in _ALLOWED if way and getattr(self, way) is not None), None)

    def checked(self, values: np.ndarray, what: str, declared: np.ndarray | bool = False) -> np.ndarray:
        """With NaN for what is ``declared`` or known to be missing. Any other NaN is a blow-up."""
        gaps = np.zeros(values.shape, bool) | declared
        if self.missing is not None:
            gaps |= np.isnan(values) if self.missing == "nan" else np.isclose(values, self.missing, 1e-6, 0)
        if (bad := ~gaps & ~(np.abs(values) < _BLOWN_UP)).any():
            first = values[bad][0]
            advice = "" if np.isinf(first) else f"; if that marks dry ground, set missing: {first:g}"
            raise UserError(f"{what} holds {first:g}{advice}")
        return np.where(gaps, np.nan, values)


@dataclass(frozen=True)
class Record:
    """Values in turn, or else at points of a map."""

    values: np.ndarray  # (n,), with NaN where the program has none
    times: np.ndarray | None = None  # (n,) s
    x: np.ndarray | None = None  # of each point; or the axes of a grid, whose values go row by row
    y: np.ndarray | None = None
    is_spatial: bool = False
    unit: str = ""  # of the values, if the file says
    end: float | None = None  # s: how far the program had come
    rows: int | None = None  # of a table with no times, whose length is then the only sign of its end


def in_seconds(times: np.ndarray, unit: str, what: str) -> np.ndarray:
    if not np.isfinite(times).all():
        raise UserError(f"{what} has a time that is not a number")
    unit = unit.partition(" since")[0]
    try:
        return times if same_unit(unit, "s") else convert(times, unit, "s")
    except (UnknownUnit, WrongUnit):
        raise UserError(f"{what} gives its times in '{unit}', which is no unit of time") from None


def in_turn(values: np.ndarray, times: np.ndarray | None, what: str, unit: str = "") -> Record:
    if not len(values):
        raise UserError(f"{what} holds no values")
    if times is not None and len(times) != len(values):
        raise UserError(f"{what} has {len(values):,} values for {len(times):,} times")
    if times is None:
        return Record(values, unit=unit, rows=len(values))
    return Record(values, times, unit=unit, end=float(times.max()))
