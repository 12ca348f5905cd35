"""Reading and writing netCDF variables, with errors that name the file and the variable."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from volna_io._checks import FormatError
from volna_io.files import atomic
from volna_io.ugrid import CONVENTIONS

if TYPE_CHECKING:
    from netCDF4 import Dataset

_NEWEST_VERSIONS = {"case": 2, "result": 1, "record": 1}
# Below this size the index of a compressed variable outweighs the saving.
_COMPRESS_FROM_BYTES = 4096


def _open(path: Path, mode: Literal["r", "w"]) -> Dataset:
    import netCDF4  # noqa: PLC0415 (slow to import, and a case in memory has no use for it)

    # An absolute path, since the library would fetch anything that looks like an address.
    return netCDF4.Dataset(path.absolute(), mode)


@contextmanager
def creating(path: str | os.PathLike[str], content: str, version: int = 1) -> Iterator[Dataset]:
    """Yields a new file, which appears at ``path`` only once it is whole."""
    with atomic(Path(path)) as partial, _open(partial, "w") as file:
        file.setncatts({"Conventions": CONVENTIONS, "content": content})
        file.format_version = np.int32(version)
        yield file


@contextmanager
def reading(path: str | os.PathLike[str], content: str) -> Iterator[Dataset]:
    """Yields a file that holds a ``content`` of a known version; any fault in the block names the file."""
    try:
        with _open(Path(path), "r") as file:
            if is_cut_short(file, Path(path)):
                raise FormatError("is cut short")
            _check_label(file, content)
            yield file
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from error
    except FileNotFoundError:
        raise FormatError(f"{path}: there is no such file") from None
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FormatError(f"{path}: cannot be read as a whole netCDF file ({reason})") from error


def is_cut_short(file: Dataset, path: Path) -> bool:
    return file.disk_format == "NETCDF3" and path.stat().st_size < _classic_size(file)


def _classic_size(file: Dataset) -> int:
    """The fewest bytes that a classic file can have. The library reads zeros past the end of a short one."""
    count = 8 if file.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8

    def sized(value: Any) -> int:
        length = len(value.encode()) if isinstance(value, str) else np.asarray(value).nbytes
        return count + length + -length % 4

    def attributes(owner: Any) -> int:
        return 4 + count + sum(sized(name) + 4 + sized(value) for name, value in owner.__dict__.items())

    header = 12 + 3 * count + sum(sized(name) + count for name in file.dimensions) + attributes(file)
    variables = file.variables.items()
    header += sum(sized(name) + count * (2 + v.ndim) + attributes(v) + 4 + offset for name, v in variables)
    return header + sum(int(v.size) * v.dtype.itemsize for _, v in variables)


def _check_label(file: Dataset, content: str) -> None:
    if (found := getattr(file, "content", content)) != content:
        raise FormatError(f"holds a {found}, not a {content}")
    if (version := number(file, "format_version")) > (newest := _NEWEST_VERSIONS[content]):
        raise FormatError(
            f"has format version {version:g}, and this release reads up to {newest}; upgrade tsunami-mice"
        )


def put(file: Dataset, name: str, dimensions: Sequence[str], values: Any, **attributes: Any) -> None:
    """Writes a variable, making its dimensions as needed. Floats are stored in double precision."""
    values = np.asarray(values)
    for dimension, length in zip(dimensions, values.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, length)
    variable = file.createVariable(
        name,
        "f8" if "units" in attributes else "S1" if values.dtype.kind == "S" else "i4",
        tuple(dimensions),
        zlib=values.nbytes >= _COMPRESS_FROM_BYTES,
        complevel=1,
        fill_value=attributes.pop("_FillValue", None),
    )
    if values.size:
        variable[...] = values
    variable.setncatts(attributes)


def put_names(file: Dataset, dimension: str, names: Sequence[str], **attributes: Any) -> None:
    """Writes ``<dimension>_name`` as characters, which Fortran can read, unlike netCDF's strings."""
    encoded = np.array([name.encode() for name in names], dtype=bytes)
    characters = encoded.view("S1").reshape(len(names), encoded.itemsize)
    dimensions = (dimension, f"{dimension}_name_length")
    put(file, f"{dimension}_name", dimensions, characters, _Encoding="utf-8", **attributes)


def get(file: Dataset, name: str, *dimensions: str) -> np.ndarray:
    """A variable's numbers, with axes in the order asked for. Declared missing values become NaN."""
    if name not in file.variables:
        raise FormatError(f"has no variable '{name}'")
    variable = file[name]
    if sorted(variable.dimensions) != sorted(dimensions):
        raise FormatError(f"'{name}' has dimensions {variable.dimensions}, not {dimensions}")
    values = variable[...]
    if values.dtype.kind not in "fiu":
        raise FormatError(f"'{name}' does not hold numbers")
    if np.ma.is_masked(values):
        if not {"_FillValue", "missing_value"} & set(variable.ncattrs()):
            raise FormatError(f"'{name}' was not written to its end")
        values = values.astype(float).filled(np.nan)
    values = np.asarray(values, dtype=float if values.dtype.kind == "f" else np.int64)
    return values.transpose([variable.dimensions.index(dimension) for dimension in dimensions])


def get_names(file: Dataset, dimension: str) -> list[str]:
    if (name := f"{dimension}_name") not in file.variables:
        raise FormatError(f"has no variable '{name}'")
    variable = file[name]
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)
    if variable.dtype is str:
        return list(variable[:])
    return [row.tobytes().rstrip(b"\0").decode(errors="replace") for row in variable[:]]


def number(file: Dataset, name: str, default: float | None = None) -> float:
    """A global attribute that holds one number."""
    value = getattr(file, name, default)
    if value is None:
        raise FormatError(f"has no attribute '{name}'")
    try:
        found = float(np.asarray(value).item())
    except ValueError:
        found = np.nan
    if not np.isfinite(found):
        raise FormatError(f"the attribute '{name}' must be a number, not {value!r}")
    return found
