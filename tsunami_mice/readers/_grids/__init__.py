"""One module for each format of bathymetry. Each says what a file holds, and interprets none of it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from pkgutil import resolve_name

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.esri import has_header
from tsunami_mice.readers._grids.npz import is_npz
from tsunami_mice.readers._grids.raster import Raster
from tsunami_mice.readers._grids.surfer import TEXT_MARK
from tsunami_mice.readers._text import decode, read_bytes

_NAMES = "netCDF, GeoTIFF, ESRI ASCII, GeoClaw topo, Surfer or XYZ"
NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_HEADER_BYTES = 16_384
_Test = Callable[[bytes, Path], bool]


def _starting(*marks: bytes) -> _Test:
    return lambda start, _: start.startswith(marks)


def _text(start: bytes, path: Path) -> str:
    if start.startswith((b"PK", b"\xd0\xcf")):  # a workbook, which may hold XYZ
        return ""
    try:
        return decode(start, path).content
    except UserError as error:
        raise UserError(f"{error}; bathymetry can be {_NAMES}") from None


_REFUSED = {
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf"): "is compressed; unpack it first",
    (b"version https://git-lfs",): "is only a Git LFS pointer; fetch the grid with 'git lfs pull'",
}
# The first whose test passes opens the file. Only that one is imported, with the libraries that it needs.
_FORMATS: dict[str, _Test] = {
    "netcdf:open_netcdf": _starting(*NETCDF_MARKS),
    "geotiff:open_geotiff": _starting(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "npz:open_npz": lambda start, path: start.startswith(b"PK") and is_npz(path),
    "surfer:open_surfer_binary": _starting(b"DSBB", b"DSRB"),
    "surfer:open_surfer_text": lambda start, path: bool(TEXT_MARK.match(_text(start, path))),
    "esri:open_esri": lambda start, path: has_header(_text(start, path)),
    "xyz:open_xyz": lambda start, path: True,
}


def open_raster(path: Path, variable: str | None) -> AbstractContextManager[Raster]:
    """Tells formats by their first bytes: .grd, .txt and .dat each stand for several."""
    start = read_bytes(path, _HEADER_BYTES)
    for marks, complaint in _REFUSED.items():
        if start.startswith(marks):
            raise UserError(f"{path} {complaint}")
    opener = next(opener for opener, matches in _FORMATS.items() if matches(start, path))
    return resolve_name(f"{__name__}.{opener}")(path, variable)
