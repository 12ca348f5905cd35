"""A whole file: a grid in one of bathymetry's formats, a bare matrix, or one column of numbers."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids import NETCDF_MARKS, open_raster
from tsunami_mice.readers._grids.esri import has_header
from tsunami_mice.readers._grids.surfer import TEXT_MARK
from tsunami_mice.readers._program.fortran import NOT_FINITE, plain_numbers, read_text, refuse_damage
from tsunami_mice.readers._program.selection import Record, Selection, in_turn
from tsunami_mice.readers._text import read_bytes

_BINARY_GRIDS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"DSBB", b"DSRB")
_DECLARED_NAN = re.compile(r"no_?data\w*\s+-?nan\b|\bnan\s+no_?data", re.IGNORECASE)


def _raster(path: Path, selection: Selection) -> Record:
    with open_raster(path, None) as raster:
        values = raster.read(slice(None), slice(None))
        values = selection.checked(values, str(path), np.isnan(values))
        return Record(values.ravel(), x=raster.x, y=raster.y, is_spatial=True, unit=raster.unit)


def _matrix(path: Path, text: str, selection: Selection) -> Record:
    lines = plain_numbers(text).split("\n")[selection.skip :]
    rows = [line.replace(",", " ").split() for line in lines if line.strip() and not line.startswith("#")]
    advice = "say which numbers to take, with column, key or pattern, or with grid: true for a bare matrix"
    if not selection.grid and any(len(row) > 1 for row in rows):
        raise UserError(f"{path} holds more than one number on a line; {advice}")
    try:
        values = selection.checked(np.array([cell for row in rows for cell in row], dtype=float), str(path))
    except ValueError as error:
        raise UserError(f"{path} holds {str(error).rpartition(': ')[2][:40]}; {advice}") from None
    if not selection.grid or not rows:
        return in_turn(values, None, str(path))
    if len(set(map(len, rows))) > 1:  # a row that is wrapped over several lines, as Fortran's often are
        return Record(values, is_spatial=True, rows=len(values))
    x, y = np.arange(len(rows[0]), dtype=float), np.arange(len(rows), dtype=float)
    return Record(values, x=x, y=y, is_spatial=True, rows=len(values))


def read_whole_file(path: Path, selection: Selection) -> Record:
    start = read_bytes(path, 8)
    if start.startswith(NETCDF_MARKS):
        raise UserError(f"{path} is netCDF; name the variable to take")
    if start.startswith(_BINARY_GRIDS):
        return _raster(path, selection)
    text = read_text(path)
    refuse_damage(text, path)
    if not (has_header(text) or TEXT_MARK.match(text)):
        return _matrix(path, text, selection)
    if selection.missing != "nan" and not _DECLARED_NAN.search(text) and (found := NOT_FINITE.search(text)):
        raise UserError(f"{path} holds {found[0]}; if that marks dry ground, set missing: nan")
    return _raster(path, selection)
