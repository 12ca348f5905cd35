"""A variable in netCDF: a number, a series, a map, or a map at each time."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import axis_named
from tsunami_mice.readers._program.selection import TIME, Record, Selection, in_seconds, in_turn
from volna_io._netcdf import is_cut_short

_VALUES_AT_ONCE = 5_000_000


class _Variable:
    """With the places in ``where`` picked."""

    def __init__(self, file: netCDF4.Dataset, path: Path, selection: Selection) -> None:
        self._file, self._path, self._selection = file, path, selection
        self._variable = self._find(str(selection.variable))
        self.what = f"{path}, variable '{selection.variable}',"
        self.unit = str(getattr(self._variable, "units", ""))
        self._picked = dict(self._pick(str(name), wanted) for name, wanted in (selection.where or {}).items())
        lengths = zip(self._variable.dimensions, self._variable.shape, strict=True)
        self.lengths = {name: length for name, length in lengths if name not in self._picked}
        self.along, self.times = self._time()

    def _find(self, name: str) -> Any:
        try:
            found = self._file[name]
        except (IndexError, KeyError):
            found = None
        if not isinstance(found, netCDF4.Variable):
            raise UserError(
                f"{self._path} has no variable '{name}'; it has {', '.join(self._file.variables)}"
            )
        return found

    def _coordinate(self, name: str) -> np.ndarray:
        return np.ma.filled(np.ma.asarray(self._find(name)[...], dtype=float), np.nan)

    def _pick(self, name: str, wanted: float | str) -> tuple[str, int]:
        """By the values of a variable; or by number, from 1, along a dimension that has none."""
        dimensions = self._variable.dimensions
        if name in dimensions and name not in self._file.variables:
            dimension, labels = name, np.arange(1, self._variable.shape[dimensions.index(name)] + 1)
        else:
            labelled = self._find(name)
            dimension, labels = (*labelled.dimensions, "")[0], np.asarray(labelled[...])
        if dimension not in dimensions:
            raise UserError(f"{self.what} does not vary with '{name}'; it has {', '.join(dimensions)}")
        if labels.dtype.kind in "fiu":
            same = np.isclose(labels, np.nan if isinstance(wanted, str) else wanted, 1e-6, 0)
        else:
            texts = [row.tobytes().decode() if labels.dtype.kind == "S" else str(row) for row in labels]
            word = wanted if isinstance(wanted, str) else f"{wanted:.15g}"
            same = np.array([text.strip(" \0") == word for text in texts])
        if same.sum() != 1:
            raise UserError(f"{self._path} has {same.sum()} places where {name} is {wanted!r}, not one")
        return dimension, int(same.argmax())

    def _time(self) -> tuple[str | None, np.ndarray | None]:
        given = self._selection.time
        names = [str(given)] if given else [name for name in self._file.variables if TIME.fullmatch(name)]
        for name in sorted(names, key=lambda name: name not in self.lengths):
            variable = self._find(name)
            if variable.ndim == 1 and variable.dimensions[0] in self.lengths:
                unit = str(getattr(variable, "units", ""))
                return variable.dimensions[0], in_seconds(self._coordinate(name), unit, str(self._path))
        if given:
            raise UserError(f"{self.what} does not run along '{given}'")
        return next((name for name in self.lengths if TIME.fullmatch(name)), None), None

    def values(self, during: slice = slice(None)) -> np.ndarray:
        """With time first. The library's own masking would also hide whatever is past a valid_max."""
        variable, picked = self._variable, {**self._picked, str(self.along): during}
        variable.set_auto_maskandscale(False)
        raw = np.asarray(
            variable[tuple(picked.get(name, slice(None)) for name in variable.dimensions) or ...]
        )
        if raw.dtype.kind not in "fiu":
            raise UserError(f"{self.what} does not hold numbers")
        stated = [
            getattr(variable, name) for name in ("_FillValue", "missing_value") if hasattr(variable, name)
        ]
        marks = np.hstack([[], *stated]).astype(raw.dtype)
        unwritten = netCDF4.default_fillvals[raw.dtype.str[1:]]
        if (
            not hasattr(variable, "_FillValue")
            and raw.itemsize > 1
            and (raw == raw.dtype.type(unwritten)).any()
        ):
            raise UserError(f"{self.what} was not written to its end")
        gaps = np.isin(raw, marks) | (np.isnan(raw) & np.isnan(marks).any())
        values = raw.astype(float) * getattr(variable, "scale_factor", 1) + getattr(variable, "add_offset", 0)
        values = self._selection.checked(np.asarray(values), self.what, gaps)
        return np.moveaxis(values, list(self.lengths).index(self.along), 0) if self.along else values

    def over_time(self) -> np.ndarray:
        assert self.along is not None
        count, how = self.lengths[self.along], self._selection.over_time
        step = max(_VALUES_AT_ONCE * count // int(np.prod(list(self.lengths.values()))), 1)
        merge = np.fmin if how == "min" else np.fmax
        extreme = np.array(np.nan)
        for start in range(0, count, step):
            block = self.values(slice(start, start + step))
            extreme = merge(extreme, merge.reduce(block))
        if np.isnan(block[-1]).all() and not np.isnan(extreme).all():
            raise UserError(f"{self.what} has no value at its last time, and so seems cut short")
        return block[-1] if how == "last" else extreme

    def on_a_map(self, values: np.ndarray) -> Record:
        end = None if self.times is None else float(self.times.max())
        across = [name for name, length in self.lengths.items() if name != self.along and length > 1]
        values, x, y = values.squeeze(), self._selection.x, self._selection.y
        if len(across) == 2 and x is None:
            y, x = across[:: -1 if axis_named(across[0]) in ("x", "lon") else 1]
        if x is None or y is None:
            return Record(values.ravel(), is_spatial=True, unit=self.unit, end=end)
        east, north = (
            np.arange(self.lengths[name], dtype=float)
            if name in across and name not in self._file.variables
            else self._coordinate(name)
            for name in (str(x), str(y))
        )
        first = x if x in across else self._find(str(x)).dimensions[0]
        if values.ndim == 2 and east.ndim == 1 and first == across[0]:
            values = values.T
        if values.shape not in (east.shape, (north.size, east.size)):
            raise UserError(f"{self.what} has shape {values.shape}, which '{x}' and '{y}' do not match")
        return Record(values.ravel(), None, east.ravel(), north.ravel(), True, self.unit, end)


def read_variable(path: Path, selection: Selection) -> Record:
    try:
        with netCDF4.Dataset(path.absolute()) as file:
            if is_cut_short(file, path):
                raise UserError(f"{path} is cut short")
            variable = _Variable(file, path, selection)
            if 0 in variable.lengths.values():
                raise UserError(f"{variable.what} holds no values")
            if all(length == 1 for name, length in variable.lengths.items() if name != variable.along):
                return in_turn(variable.values().ravel(), variable.times, variable.what, variable.unit)
            return variable.on_a_map(variable.over_time() if variable.along else variable.values())
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise UserError(f"{path} cannot be read as a whole netCDF file ({reason})") from None
