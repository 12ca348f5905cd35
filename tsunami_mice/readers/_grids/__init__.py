"""One module for each format of bathymetry. Each says what a file holds, and interprets none of it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.esri import read_esri
from tsunami_mice.readers._grids.geotiff import open_geotiff
from tsunami_mice.readers._grids.netcdf import open_netcdf
from tsunami_mice.readers._grids.npz import is_npz, read_npz
from tsunami_mice.readers._grids.raster import Raster
from tsunami_mice.readers._grids.xyz import read_xyz
from tsunami_mice.readers._text import decode, read_bytes

_FORMATS = "netCDF, GeoTIFF, ESRI ASCII or XYZ"


@contextmanager
def open_raster(path: Path, variable: str | None) -> Iterator[Raster]:
    """Tells formats by their first bytes: .grd, .txt and .dat each stand for several."""
    start = read_bytes(path, 4096)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        with open_netcdf(path, variable) as raster:
            yield raster
    elif start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        with open_geotiff(path, variable) as raster:
            yield raster
    elif start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf")):
        raise UserError(f"{path} is compressed; unpack it first")
    elif start.startswith((b"DSAA", b"DSBB", b"DSRB")):
        raise UserError(f"{path} is a Surfer grid; export it as {_FORMATS}")
    elif start.startswith(b"PK") and is_npz(path):
        yield read_npz(path, variable)
    elif start.startswith(b"version https://git-lfs"):
        raise UserError(f"{path} is only a Git LFS pointer; fetch the grid with 'git lfs pull'")
    elif not start.startswith((b"PK", b"\xd0\xcf")) and _is_esri(start, path):
        yield read_esri(path)
    else:
        yield read_xyz(path, variable)


def _is_esri(start: bytes, path: Path) -> bool:
    try:
        text = decode(start, path).content
    except UserError as error:
        raise UserError(f"{error}; bathymetry can be {_FORMATS}") from None
    return bool(re.search(r"^\s*ncols\s", text, re.IGNORECASE | re.MULTILINE))
