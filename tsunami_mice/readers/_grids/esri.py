"""ESRI ASCII grids, and GeoClaw's topo types 2 and 3, which differ from them only in their headers."""

from __future__ import annotations

import re
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Raster, check_points, from_array
from tsunami_mice.readers._grids.remarks import with_remarks
from tsunami_mice.readers._grids.text import HEADER_CHARACTERS, read_text, read_values

# GeoClaw goes by a line's place, whatever its label. Only a "corner" lies half a cell off the first point.
_IN_ORDER = {
    "ncols": r"ncols|mx|nx",
    "nrows": r"nrows|my|ny",
    "xllcenter": r"xll|xllcent(er|re)|xlow(er)?",
    "yllcenter": r"yll|yllcent(er|re)|ylow(er)?",
    "cellsize": r"cell_?size",
    "nodata": r"no_?data\w*|missing\w*",
}
_LABELS = _IN_ORDER | {name: name for name in ("xllcorner", "yllcorner", "dx", "dy")}
_NUMBER = r"[-+]?(?:(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf)"
_GAP = r"""[\s,;=:"]"""
_NUMBERS = rf"(?P<numbers>{_NUMBER}(?:{_GAP}+{_NUMBER})??)"
_LABEL = r"(?P<label>(?!nan\b|inf\b)[a-z_]\w*)"
_STYLES = (
    re.compile(rf"{_GAP}*{_LABEL}{_GAP}+{_NUMBERS}{_GAP}*([#!(].*)?"),
    re.compile(rf"{_GAP}*{_NUMBERS}(?:(?:{_GAP}|[#!])+{_LABEL}.*|{_GAP}*)"),
)


class _Line(NamedTuple):
    key: str | None  # of _LABELS
    labelled: bool
    numbers: str
    end: int  # in the text


def _header_line(text: str, end: int) -> _Line | None:
    for style in _STYLES:
        if found := style.fullmatch(text.lower().replace("−", "-")):
            known = (key for key, labels in _LABELS.items() if re.fullmatch(labels, found["label"] or ""))
            return _Line(next(known, None), bool(found["label"]), found["numbers"], end)
    return None


def _header(text: str) -> list[_Line]:
    """The lines of the header, each with its key; none if the text is another kind of grid."""
    filled = re.finditer(r"^(?![\s,;]*$|\s*[#!%]).+", text[:HEADER_CHARACTERS], re.MULTILINE)
    lines = [_header_line(line[0], line.end()) for line in filled if len(line[0]) < 200 or line.start()][:40]
    known = [line for line in lines if line and line.key]
    first = [line for line in lines[: len(_IN_ORDER)] if line]
    in_order = len(first) == len(_IN_ORDER) and all(
        line.key in (None, key, key.replace("center", "corner"))
        and (key == "cellsize" or len(line.numbers.split()) == 1)
        for line, key in zip(first, _IN_ORDER, strict=True)
    )
    # Five labelled lines and a bare number are an ESRI header with no marker, and the first value.
    if (
        in_order
        and (first[-1].labelled or not first[0].labelled)
        and all(line.numbers.isdigit() for line in first[:2])
    ):
        return [line._replace(key=line.key or key) for line, key in zip(first, _IN_ORDER, strict=True)]
    return known if any(line.key == "ncols" for line in known) else []


def has_header(text: str) -> bool:
    return bool(_header(text))


def _numbers(line: _Line, commas_separate: bool) -> list[float]:
    text = line.numbers.replace("d", "e").replace(",", " " if commas_separate else ".")
    return [float(word) for word in re.split(rf"{_GAP}+", re.sub(r"\.\s", " ", text))]


def _axis(header: dict[str, list[float]], name: str, count: int) -> np.ndarray:
    steps = header.get(f"d{name}") or header.get("cellsize") or header.get("dx", [])[1:] or header["cellsize"]
    step = steps[0 if name == "x" else -1]
    centre = header.get(f"{name}llcenter")
    return (centre[0] if centre else header[f"{name}llcorner"][0] + step / 2) + step * np.arange(count)


def _read(path: Path) -> Raster:
    text = read_text(path)
    lines = _header(text)
    header = {str(line.key): _numbers(line, False) for line in lines if line.key in ("nrows", "ncols")}
    try:
        if not all(header[name][0] >= 1 and header[name][0].is_integer() for name in ("nrows", "ncols")):
            raise UserError(f"{path}: ncols and nrows must be whole numbers above 0")
        rows, columns = int(header["nrows"][0]), int(header["ncols"][0])
        check_points(path, rows, columns)
        values, mark = read_values(text, lines[-1].end, rows * columns, path)
        commas_separate = mark == "." and "," in text[lines[-1].end : lines[-1].end + HEADER_CHARACTERS]
        header = {str(line.key): _numbers(line, commas_separate or "." in line.numbers) for line in lines}
        x, y = _axis(header, "x", columns), _axis(header, "y", rows)[::-1]
    except KeyError as error:
        raise UserError(f"{path} looks like an ESRI or GeoClaw grid, but its header has no {error}") from None
    if len(values) != rows * columns:
        raise UserError(f"{path} holds {len(values):,} values, but its header says {columns} by {rows}")
    if not (x[-1] >= x[0] and y[0] >= y[-1]):
        raise UserError(f"{path}: its cell size must be above 0")
    values[values == header.get("nodata", [np.nan])[0]] = np.nan
    raster = Raster(x, y, from_array(values.reshape(rows, columns)))
    return replace(with_remarks(raster, text[: lines[-1].end]), as_stored=True)


def open_esri(path: Path, variable: str | None) -> nullcontext[Raster]:
    return nullcontext(_read(path))
