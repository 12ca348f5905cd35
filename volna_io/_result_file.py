"""A result as one UGRID netCDF file; docs/reference/case-and-result-files.md lists its variables."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from volna_io._checks import FormatError
from volna_io._netcdf import creating, get, get_names, number, put, reading
from volna_io._setting import put_field, put_setting
from volna_io.case import Case
from volna_io.result import _OPTIONAL_MAPS, Result

if TYPE_CHECKING:
    import xarray as xr
    from netCDF4 import Dataset

_MAPS = {
    "max_elevation": ("m", "highest surface while wet"),
    "max_depth": ("m", "greatest depth of water"),
    "max_speed": ("m s-1", "greatest speed of the flow"),
    "arrival_time": ("s", "time at which the wave arrives"),
    "max_flux": ("m3 s-2", "greatest momentum flux, depth times speed squared"),
    "min_elevation": ("m", "lowest surface while wet"),
}
_METRES, _SECONDS = ("m", "metre", "metres", "meter", "meters"), ("s", "sec", "second", "seconds")
_UNIT_SPELLINGS = {
    **dict.fromkeys(("gauge_elevation", "max_elevation", "max_depth", "min_elevation"), _METRES),
    **dict.fromkeys(("time", "arrival_time"), _SECONDS),
}


def write_result(path: str | PathLike[str], case: Case, result: Result) -> None:
    """Stores a result with its case's mesh, gauges and inputs, so that the file stands alone."""
    result.check(case)
    with creating(path, "result") as file:
        put_setting(file, case, centres=True)
        put_field(file, "bed", "cell", case.mesh.cell_means(case.bed), "m", "bed without its motion")
        if np.ndim(case.initial_surface):
            put_field(file, "initial_surface", "cell", case.initial_surface, "m", "surface at the start")
        if case.format_version > 1:
            _put_uplift(file, case)
        put(file, "time", ("time",), result.time, units="s", long_name="time since the start")
        series = {"units": "m", "long_name": "surface at the gauge", "_FillValue": np.nan}
        put(file, "gauge_elevation", ("time", "gauge"), result.gauge_elevation, **series)
        for name, (units, long_name) in _MAPS.items():
            if (values := getattr(result, name)) is not None:
                put_field(file, name, "cell", values, units, long_name, _FillValue=np.nan)
        file.setncatts(
            {
                "solver": result.solver,
                "solver_version": result.solver_version,
                "numerics_revision": np.int32(result.numerics_revision),
                "cells": len(case.mesh.triangles),
                "steps": int(result.steps),
                "seconds": float(result.seconds),
            }
        )


def _put_uplift(file: Dataset, case: Case) -> None:
    """How the ground moved, since time 0, so that a depth can be found where the coast rose or sank."""
    if (motion := case.bed_motion) is None:
        return
    lasting = case.mesh.cell_means(motion.uplift(case.end_time) - motion.uplift(0.0))
    put_field(file, "uplift", "cell", lasting, "m", "rise of the bed from the start to the end")
    if places := [place for point in case.gauges.values() if (place := case.mesh.locate(point))]:
        cells, weights = map(np.array, zip(*places, strict=True))
        times = motion.sample_times(case.end_time)
        uplifts = np.array(
            [(weights * motion.uplift(t)[case.mesh.triangles[cells]]).sum(axis=1) for t in times]
        )
        put(file, "motion_time", ("motion_time",), times, units="s", long_name="time since the start")
        rise = {"units": "m", "long_name": "rise of the bed at the gauge since the start"}
        put(file, "gauge_uplift", ("motion_time", "gauge"), uplifts - uplifts[0], **rise)


def read_result(path: str | PathLike[str], case: Case | None = None) -> Result:
    """Reads a result, which may hold only what a solver must write.

    Given its case, the shapes are checked, and gauges that the file names are put in the case's order.
    """
    with reading(path, "result") as file:
        _check_units(file)
        time = get(file, "time", "time")
        no_gauges = case is not None and not case.gauges and "gauge_elevation" not in file.variables
        series = np.empty((len(time), 0)) if no_gauges else get(file, "gauge_elevation", "time", "gauge")
        if case is not None and "gauge_name" in file.variables:
            series = series[:, _gauge_order(get_names(file, "gauge"), list(case.gauges))]
        result = Result(
            time=time,
            gauge_elevation=series,
            max_elevation=get(file, "max_elevation", "cell"),
            solver=str(getattr(file, "solver", "")),
            solver_version=str(getattr(file, "solver_version", "")),
            steps=int(number(file, "steps", 0)),
            seconds=number(file, "seconds", 0),
            numerics_revision=int(number(file, "numerics_revision", 1)),
            **{name: get(file, name, "cell") for name in _OPTIONAL_MAPS if name in file.variables},
        )
        if case is not None:
            result.check(case)
        return result


def _check_units(file: Dataset) -> None:
    for name, spellings in _UNIT_SPELLINGS.items():
        units = str(getattr(file.variables.get(name), "units", "")).strip()
        if units and units.split()[0].lower() not in spellings:
            raise FormatError(f"'{name}' is in {units}; a result is in metres and seconds")


def _gauge_order(found: list[str], wanted: list[str]) -> list[int]:
    # Fortran pads names with blanks.
    found, wanted = [name.rstrip() for name in found], [name.rstrip() for name in wanted]
    if sorted(found) != sorted(wanted):
        raise FormatError(f"has the gauges {found}, and the case has {wanted}")
    return [found.index(name) for name in wanted]


def open_result(path: str | PathLike[str]) -> xr.Dataset:
    """Loads a file that ``write_result`` wrote, and closes it. Gauges are selected by name."""
    import xarray as xr  # noqa: PLC0415 (takes longer than a small run, which has no use for it)

    with reading(path, "result") as file:
        if missing := {"gauge_elevation", "max_elevation", "bed", "cell_nodes"} - set(file.variables):
            raise FormatError(f"has no variable '{min(missing)}'")
        variables = {
            name: (variable.dimensions, get(file, name, *variable.dimensions), variable.__dict__)
            for name, variable in file.variables.items()
            if name != "gauge_name"
        }
        for _, _, attributes in variables.values():
            attributes.pop("_FillValue", None)
        names = np.array(get_names(file, "gauge"), dtype=str)
        attributes = {name: np.asarray(value).tolist() for name, value in file.__dict__.items()}
        return xr.Dataset(variables, coords={"gauge": names}, attrs={"numerics_revision": 1} | attributes)
