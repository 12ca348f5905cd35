"""The files that lie beside a grid, and say how to read it."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from tsunami_mice.errors import UserError
from tsunami_mice.readers._text import decode, read_whole

_MAX_MEGABYTES = 32
# What a GIS adds to an .aux.xml file on looking at a grid, such as statistics, changes nothing.
_TELLING = (
    "SRS",
    "GeoTransform",
    "GeodataXform",
    "NoDataValue",
    "UnitType",
    "Offset",
    "Scale",
    "Description",
)


@dataclass(frozen=True)
class Beside:
    """What the files beside a grid state. Empty text and None mean that they do not."""

    crs: str = ""
    crs_file: Path | None = None
    unit: str = ""
    no_data: float | None = None
    scale: float = 1.0
    offset: float = 0.0


def _find(path: Path, *suffixes: str) -> Path | None:
    """Both grid.asc.prj and grid.prj are in use, in any letter case."""
    for stem in (path.stem, path.name):
        for suffix in suffixes:
            for spelling in (suffix, suffix.upper(), suffix.title()):
                if (file := path.with_name(stem + spelling)).is_file():
                    return file
    return None


def _text(file: Path) -> str:
    return decode(read_whole(file, _MAX_MEGABYTES, "a file beside a grid"), file).content


def plain_projection_file(path: Path) -> Path | None:
    """The one file beside a grid that its digest covers, since stored studies hold that digest."""
    return next((file for suffix in (".prj", ".PRJ") if (file := path.with_suffix(suffix)).is_file()), None)


def _auxiliary(path: Path) -> list[ElementTree.Element]:
    """The elements of GDAL's .aux.xml file that bear on the grid's values or place."""
    spellings = (path.with_name(path.name + suffix) for suffix in (".aux.xml", ".AUX.XML"))
    if (file := next(filter(Path.is_file, spellings), None)) is None or not (text := _text(file).strip()):
        return []
    try:
        root = ElementTree.fromstring(re.sub(r"<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise UserError(f"{file} is damaged ({error}); restore it, or delete it") from None
    return [
        element
        for element in root.iter()
        if (element.tag in _TELLING or element.get("key", "").lower() in ("unit", "units"))
        and "".join(element.itertext()).strip()
    ]


def read_beside(path: Path) -> Beside:
    stated = {element.tag: (element.text or "").strip() for element in reversed(_auxiliary(path))}
    crs, crs_file = stated.get("SRS", ""), path.with_name(f"{path.name}.aux.xml")
    unit = stated.get("UnitType") or stated.get("MDI", "")
    if file := _find(path, ".prj"):
        crs, crs_file = _text(file), file
        if heights := re.search(r"^\s*zunits\s+(?!no\b)([a-z]\S*)", crs, re.IGNORECASE | re.MULTILINE):
            unit = unit or heights[1]
    elif (file := _find(path, ".gsr2")) and (wkt := re.search(r"[A-Z_]+CR?S\[[^<]*\]", _text(file))):
        crs, crs_file = html.unescape(wkt[0]), file
    try:
        no_data = float(stated["NoDataValue"]) if "NoDataValue" in stated else None
        return Beside(
            crs, crs_file, unit, no_data, float(stated.get("Scale", 1)), float(stated.get("Offset", 0))
        )
    except ValueError as error:
        raise UserError(f"{path}.aux.xml is damaged ({error}); restore it, or delete it") from None


def statements_beside(path: Path) -> list[str]:
    """All that is stated beside a grid, but in its plain .prj file, so that a change can be noticed."""
    found = [
        f"{element.tag}: {' '.join(''.join(element.itertext()).split())}" for element in _auxiliary(path)
    ]
    files = [_find(path, ".prj"), _find(path, ".gsr2")]
    if path.suffix.lower() in (".tif", ".tiff"):
        files.append(_find(path, ".tfw", ".tifw", ".tiffw", ".wld", ".tab"))
    return found + [
        " ".join(_text(file).split())
        for file in files
        if file not in (None, plain_projection_file(path)) and file
    ]
