"""Coordinate systems and units that a file states in passing: in a comment, a title or an attribute."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tsunami_mice.readers._grids.raster import Raster
from tsunami_mice.readers._units import metres_in

_CRS_KEYS = re.compile(
    r"crs|crs_wkt|wkt|srs|spatial_ref(erence)?|esri_pe_string|proj4?(_?(text|string|params))?|projection"
    r"|epsg(_?code)?|coordinate_(reference_)?system|horizontal_crs",
    re.IGNORECASE,
)
_UNIT_KEYS = re.compile(r"(geospatial_)?(vertical|z|depth|elevation|height)_?units?", re.IGNORECASE)
_CRS_IN_TEXT = re.compile(r"\bEPSG\s*(?:code)?[\s:=]*(\d{4,5}(?:\+\d{4,5})?)\b|(\+proj=.*)", re.IGNORECASE)
_HEIGHTS = r"(?:\bz|vertical|depths?|elevations?|heights?|soundings|bathymetry|topography)"
_UNIT_OF_HEIGHTS = re.compile(
    rf"{_HEIGHTS}(?:[ _]?(?:units?|values))?(?:\s*[:=(\[]|\s+(?:are |is )?in)\s*(?=([a-z][a-z _-]*))",
    re.IGNORECASE,
)
_UNIT_OF_SOMETHING = re.compile(
    r"(?:\bunits?\s*[:=]?|\bin)\s+(?=([a-z][a-z _-]*))|\bunits?[:=](?=([a-z_-]+))", re.IGNORECASE
)


def _first_length(pattern: re.Pattern[str], text: str) -> str:
    found = (match[match.lastindex or 0].strip() for match in pattern.finditer(text))
    return next((unit for unit in found if metres_in(unit)), "")


def unit_in_words(text: str) -> str:
    """From "Depths in feet" or "elevation (ft)"."""
    return _first_length(_UNIT_OF_HEIGHTS, text)


def with_remarks(raster: Raster, text: str) -> Raster:
    """Adds what the lines above a grid's values say."""
    systems = [f"EPSG:{code}" if code else proj.strip() for code, proj in _CRS_IN_TEXT.findall(text)]
    return replace(
        raster,
        mentioned_crs=(*raster.mentioned_crs, *systems),
        unit=raster.unit or unit_in_words(text),
        mentioned_unit=_first_length(_UNIT_OF_SOMETHING, text),
    )


def crs_among(attributes: Mapping[str, Any]) -> list[str]:
    found = (str(value).strip() for key, value in attributes.items() if _CRS_KEYS.fullmatch(key))
    return [f"EPSG:{text}" if text.isdigit() else text for text in found if text]


def unit_among(attributes: Mapping[str, Any], of_the_values: bool = False) -> str:
    """``of_the_values`` says that the attributes are the heights' own, so that plain "units" are theirs."""
    for key, value in attributes.items():
        if of_the_values and key.lower() in ("unit", "units") and str(value).strip():
            return str(value).strip()
    stated = (str(value).strip() for key, value in attributes.items() if _UNIT_KEYS.fullmatch(key))
    return next((unit for unit in stated if metres_in(unit)), "")
