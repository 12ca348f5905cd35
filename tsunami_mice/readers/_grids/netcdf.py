"""netCDF grids, as GEBCO, ETOPO, EMODnet, GMT and GDAL write them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.netcdf_crs import systems
from tsunami_mice.readers._grids.raster import Raster, Sign, axis_named, check_axes, choose_values
from tsunami_mice.readers._grids.remarks import crs_among, unit_among, unit_in_words
from volna_io._netcdf import is_cut_short

_FLATTENED = {"x_range", "y_range", "dimension", "z"}
_SECONDS = {r"s|secs?|seconds?": 1.0, r"mins?|minutes?": 60.0, r"h|hrs?|hours?": 3600.0, r"d|days?": 86_400.0}


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _axis(variable: Any) -> str | None:
    units = _attribute(variable, "units").lower()
    if units.startswith("degree") and (
        side := units.removeprefix("degrees").removeprefix("degree").strip("_ ")
    ):
        return {"e": "lon", "n": "lat"}.get(side[0])
    if _attribute(variable, "standard_name").startswith("grid_l"):
        return None  # around a rotated pole
    labels = [*(_attribute(variable, name) for name in ("standard_name", "long_name")), variable.name]
    return next(filter(None, map(axis_named, [*labels, _attribute(variable, "axis")])), None)


def _coordinates(dataset: Any, variable: Any) -> dict[str, Any]:
    """The variable's 1-D axes, as ``"x"`` and ``"y"``."""
    found = {}
    # The last wins: longitude beats an x that may only count columns, then a dimension's own variable.
    for other in sorted(
        dataset.variables.values(), key=lambda v: (_axis(v) in ("lon", "lat"), v.name in dataset.dimensions)
    ):
        if other.ndim == 1 and other.dimensions[0] in variable.dimensions and (axis := _axis(other)):
            found["x" if axis in ("x", "lon") else "y"] = other
    return found if len({axis.dimensions for axis in found.values()}) == 2 else {}


def _stated_sign(variable: Any) -> Sign | None:
    positive, standard_name = _attribute(variable, "positive").lower(), _attribute(variable, "standard_name")
    if positive in ("up", "down"):
        return "up" if positive == "up" else "down"
    return "up" if standard_name.startswith(("height", "altitude", "surface_altitude")) else None


def _unit(dataset: Any, variable: Any) -> str:
    own = unit_among(variable.__dict__, of_the_values=True)
    in_words = unit_in_words(_attribute(variable, "long_name"))
    return (own != "user_z_unit" and own) or in_words or unit_among(dataset.__dict__)


def _chosen(dataset: Any, path: Path, name: str | None) -> Any:
    variables = dataset.variables
    names = [name for name, v in variables.items() if _coordinates(dataset, v) and v.dtype != str]
    if not names and any(v.ndim == 2 and _axis(v) for v in variables.values()):
        raise UserError(f"{path} is a curvilinear grid; save its points as XYZ, or resample it")
    return variables[choose_values(path, names, name)]


def _gridded(dataset: Any, path: Path, variable: Any, layer: dict[str, int]) -> Raster:
    """``layer`` picks a place along any other dimension that has several."""
    axes = _coordinates(dataset, variable)
    (along_x,), (along_y,) = axes["x"].dimensions, axes["y"].dimensions
    for dimension, length in zip(variable.dimensions, variable.shape, strict=True):
        if dimension not in (along_x, along_y, *layer) and length != 1:
            raise UserError(f"{path}: '{variable.name}' has {length} layers along '{dimension}'; keep one")
    check_axes(path, axes["x"].size, axes["y"].size)

    def read(rows: slice, columns: slice) -> np.ndarray:
        window = tuple(
            {along_y: rows, along_x: columns, **layer}.get(name, 0) for name in variable.dimensions
        )
        values = _floats(variable[window])
        return values.T if variable.dimensions.index(along_x) < variable.dimensions.index(along_y) else values

    axis_unit = _attribute(axes["x"], "units")
    return Raster(
        _floats(axes["x"][:]),
        _floats(axes["y"][:]),
        read,
        name=" ".join([variable.name, *(_attribute(variable, a) for a in ("standard_name", "long_name"))]),
        positive=_stated_sign(variable),
        unit=_unit(dataset, variable),
        mentioned_crs=tuple(systems(dataset, variable, axes["x"].name, axis_unit)),
        degrees=True if _axis(axes["x"]) == "lon" else None,
        axis_unit=axis_unit,
    )


def _flattened(dataset: Any, path: Path) -> Raster:
    """The layout of GMT 3 and GEBCO's "1D" files: one long vector, from the north-west corner."""
    columns, rows = map(int, dataset["dimension"][:])
    check_axes(path, columns, rows)
    values = dataset["z"]
    if values.size != rows * columns:
        raise UserError(f"{path} holds {values.size:,} values, not the {columns} by {rows} that it states")

    def axis(name: str, count: int) -> np.ndarray:
        low, high = _floats(dataset[name][:])
        if _attribute(values, "node_offset") == "1":
            return low + (np.arange(count) + 0.5) * (high - low) / count
        return np.linspace(low, high, count)

    def read(window: slice, span: slice) -> np.ndarray:
        starts = np.arange(rows)[window] * columns
        return np.array([_floats(values[start + span.start : start + span.stop]) for start in starts])

    return Raster(
        axis("x_range", columns),
        axis("y_range", rows)[::-1],
        read,
        unit=_unit(dataset, values),
        mentioned_crs=tuple(crs_among(dataset.__dict__)),
        axis_unit=_attribute(dataset["x_range"], "units"),
    )


def _only_raster(dataset: Any, path: Path, name: str | None) -> Raster:
    if dataset.variables.keys() >= _FLATTENED:
        return _flattened(dataset, path)
    return _gridded(dataset, path, _chosen(dataset, path, name), {})


def _seconds(times: Any, path: Path) -> np.ndarray:
    """Dates count from the first."""
    unit, since, _ = _attribute(times, "units").lower().partition(" since ")
    if not (factor := next((n for spelt, n in _SECONDS.items() if re.fullmatch(spelt, unit.strip())), None)):
        raise UserError(f"{path}: give '{times.name}' the attribute units, such as seconds")
    values = _floats(times[:])
    return factor * (values - values[0] if since else values)


@contextmanager
def open_netcdf(path: Path, variable: str | None) -> Iterator[Raster]:
    with _opened(path) as dataset:
        yield _only_raster(dataset, path, variable)


@contextmanager
def open_netcdf_frames(path: Path, name: str | None) -> Iterator[tuple[np.ndarray | None, list[Raster]]]:
    """The times, s, if the values have several; and the grid at each."""
    with _opened(path) as dataset:
        variable = None if dataset.variables.keys() >= _FLATTENED else _chosen(dataset, path, name)
        if variable is None or sum(length > 1 for length in variable.shape) < 3:
            yield None, [_only_raster(dataset, path, name)]
            return
        across = {axis.dimensions[0] for axis in _coordinates(dataset, variable).values()}
        along = next(d for d in variable.dimensions if d not in across and len(dataset.dimensions[d]) > 1)
        if not (axes := [v for v in dataset.variables.values() if v.dimensions == (along,)]):
            raise UserError(f"{path}: '{variable.name}' has layers along '{along}', but no times for them")
        times = _seconds(max(axes, key=lambda v: (v.name == along, v.name.lower().startswith("t"))), path)
        yield times, [_gridded(dataset, path, variable, {along: index}) for index in range(len(times))]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with netCDF4.Dataset(path.resolve()) as dataset:
            if is_cut_short(dataset, path):
                raise UserError(f"{path} is cut short; copy or download it again")
            yield dataset
    except (OSError, RuntimeError) as error:
        raise UserError(f"{path} is damaged or cut short, or is not netCDF: {error}") from None
