"""NumPy archives of two axes and a 2-D array, such as matplotlib's sample."""

from __future__ import annotations

import zipfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import MAX_POINTS, Raster, axis_named, choose_values, from_array
from tsunami_mice.readers._grids.remarks import crs_among, unit_among

_MAX_BYTES = 16 * MAX_POINTS


def is_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        raise UserError(f"{path} is damaged or cut short") from None


def _read(path: Path, variable: str | None) -> Raster:
    try:
        with np.load(path, allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > _MAX_BYTES:
                raise UserError(f"{path} unpacks to more than {_MAX_BYTES // 10**6} MB, which is the limit")
            stored = dict(archive.items())
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise UserError(f"{path} is not an archive of plain arrays: {error}") from None
    arrays = {name: array for name, array in stored.items() if array.dtype.kind in "iuf"}
    notes = {name: array.astype(str).item() for name, array in stored.items() if array.size == 1}
    axes = {axis_named(name): array.astype(float) for name, array in arrays.items() if array.ndim == 1}
    x, y = axes.get("lon", axes.get("x")), axes.get("lat", axes.get("y"))
    if x is None or y is None:
        raise UserError(f"{path} needs 1-D arrays named x and y, or longitude and latitude")
    name = choose_values(path, [name for name, array in arrays.items() if array.ndim == 2], variable)
    if arrays[name].shape != (len(y), len(x)):
        raise UserError(f"{path}: '{name}' needs a row for each y, and so the shape {len(y), len(x)}")
    return Raster(
        x,
        y,
        from_array(arrays[name]),
        name=name,
        unit=unit_among(notes, of_the_values=True),
        mentioned_crs=tuple(crs_among(notes)),
        degrees=True if "lon" in axes else None,
    )


def open_npz(path: Path, variable: str | None) -> nullcontext[Raster]:
    return nullcontext(_read(path, variable))
