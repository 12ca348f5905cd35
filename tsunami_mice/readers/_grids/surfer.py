"""Surfer's grids: text, and the binary layouts of versions 6 and 7. Rows run from the south."""

from __future__ import annotations

import re
import struct
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Raster, check_axes, check_points, from_array
from tsunami_mice.readers._grids.text import read_text, read_values

TEXT_MARK = re.compile(r"""[\s"]*dsaa[\s,;"]+(\d+)[\s,;]+(\d+)""", re.IGNORECASE)
_LIMITS = 6  # the least and greatest x, y and z


def _check_size(path: Path, columns: int, rows: int) -> None:
    if min(columns, rows) < 2:
        raise UserError(f"{path} states a grid of {columns} by {rows} points, which is no area")
    check_axes(path, columns, rows)


def _read_text(path: Path) -> Raster:
    text = read_text(path)
    start = TEXT_MARK.match(text)
    assert start is not None
    columns, rows = int(start[1]), int(start[2])
    check_points(path, rows, columns)
    _check_size(path, columns, rows)
    # From the next line, so that a spreadsheet's empty cells are not taken for decimal commas.
    padding = re.compile(r"[,;]*").match(text, start.end())
    values, _ = read_values(text, padding.end() if padding else start.end(), _LIMITS + rows * columns, path)
    if (count := len(values) - _LIMITS) != rows * columns:
        raise UserError(f"{path} holds {max(count, 0):,} values, but its header says {columns} by {rows}")
    west, east, south, north = values[:4]
    x, y = np.linspace(west, east, columns), np.linspace(south, north, rows)
    return Raster(x, y, from_array(values[_LIMITS:].reshape(rows, columns)), as_stored=True)


def _unpack(file: BinaryIO, layout: str) -> tuple:
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _seek_section(file: BinaryIO, name: bytes) -> None:
    """Version 7 is a chain of sections, each with a name and a length."""
    while (section := _unpack(file, "<4sI"))[0] != name:
        file.seek(section[1], 1)


def _read_binary(path: Path) -> Raster:
    with path.open("rb") as file:
        if file.read(4) == b"DSBB":
            columns, rows, west, east, south, north, _, _ = _unpack(file, "<2H6d")
            kind, blank = "<f4", np.nan
        else:
            file.seek(0)
            _seek_section(file, b"GRID")
            rows, columns, west, south, dx, dy, _, _, rotation, blank = _unpack(file, "<2i8d")
            if rotation:
                raise UserError(f"{path} is rotated; resample it with north up")
            _seek_section(file, b"DATA")
            kind, east, north = "<f8", west + dx * (columns - 1), south + dy * (rows - 1)
        _check_size(path, columns, rows)
        stored = np.memmap(file, kind, "r", file.tell(), (rows, columns))

    def read(down: slice, across: slice) -> np.ndarray:
        values = np.array(stored[down, across], dtype=float)
        return np.where(values == blank, np.nan, values)

    return Raster(np.linspace(west, east, columns), np.linspace(south, north, rows), read, as_stored=True)


def open_surfer_text(path: Path, variable: str | None) -> nullcontext[Raster]:
    return nullcontext(_read_text(path))


def open_surfer_binary(path: Path, variable: str | None) -> nullcontext[Raster]:
    try:
        return nullcontext(_read_binary(path))
    except (struct.error, ValueError):
        raise UserError(f"{path} is damaged or cut short; copy or export it again") from None
