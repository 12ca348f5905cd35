"""The coordinate systems that a netCDF file names, whether or not its grid links to them."""

from __future__ import annotations

import re
from typing import Any

import pyproj

from tsunami_mice.readers._grids.remarks import crs_among
from tsunami_mice.readers._units import metres_in

_FALSE_ORIGIN = ("false_easting", "false_northing")
_FARTHEST_ORIGIN = 7e7  # m; Gauss-Krüger zones put their number in front of the easting


def _from_parameters(attributes: dict[str, Any], axis_unit: str) -> str:
    """CF gives a false origin in the axes' unit, where pyproj takes metres. Some files give metres too."""
    try:
        origin = {
            key: float(attributes[key]) * (metres_in(axis_unit) or 1)
            for key in _FALSE_ORIGIN
            if key in attributes
        }
        if all(abs(metres) < _FARTHEST_ORIGIN for metres in origin.values()):
            attributes = attributes | origin
        return pyproj.CRS.from_cf(attributes).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return ""


def _of_mapping(mapping: Any, axis_unit: str) -> str:
    """As pyproj takes it; or, if it cannot be understood, whatever names it."""
    attributes = dict(mapping.__dict__)
    if text := str(attributes.get("crs_wkt") or attributes.get("spatial_ref") or "").strip():
        return text
    name = str(attributes.get("grid_mapping_name", ""))
    return (name and _from_parameters(attributes, axis_unit)) or next(iter(crs_among(attributes)), name)


def _linked(dataset: Any, variable: Any, axis: str) -> Any:
    link = str(variable.__dict__.get("grid_mapping", "")).strip()
    # The long form pairs each mapping with its coordinates: "osgb: x y wgs84: lat lon".
    pairs = re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))*)", link)
    return dataset.variables.get(next((name for name, axes in pairs if axis in axes.split()), link))


def systems(dataset: Any, variable: Any, axis: str, axis_unit: str) -> list[str]:
    """That to which ``variable`` links; or else every one in the file."""
    if (mapping := _linked(dataset, variable, axis)) is not None and (
        text := _of_mapping(mapping, axis_unit)
    ):
        return [text]
    if own := crs_among(variable.__dict__):
        return own
    mappings = (_of_mapping(other, axis_unit) for other in dataset.variables.values() if other.size <= 1)
    return [*filter(None, mappings), *crs_among(dataset.__dict__)]
