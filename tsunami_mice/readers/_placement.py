"""Where a grid lies: which coordinate system its file or the files beside it state, and in what unit."""

from __future__ import annotations

import re
import tempfile
import warnings
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj import CRS

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Raster
from tsunami_mice.readers._grids.window import Region
from tsunami_mice.readers._units import metres_in
from tsunami_mice.readers.sidecars import Beside

WGS84 = "EPSG:4326"
_FULL_CIRCLE, _POLE = 360.5, 90.5  # degrees, with half a coarse cell to spare
_SAME_UNIT = 1e-4  # the survey foot and the international foot differ by 2e-6
_SAME_PLACE = 1e-4  # degrees, about 10 m; datums such as NAD83 and WGS 84 differ by less
_NO_SYSTEM = re.compile(r"none|unknown|undefined|cartesian|local|n/?a|-", re.IGNORECASE)
_SET_CRS = "set 'crs' to one like EPSG:32610"


@dataclass(frozen=True)
class Placement:
    raster: Raster  # with its axes in the units of the crs, or in metres
    crs: str  # for pyproj; empty for plain metres
    degrees: bool
    stated: tuple[CRS, ...]  # each system that was given or found, which may have a vertical part
    horizontal_unit: str  # as the file has it, if it says


def _parse(text: str) -> CRS | None:
    try:
        return CRS(text.strip())
    except pyproj.exceptions.CRSError:
        return _from_arcinfo(text) if re.match(r"\s*projection\s", text, re.IGNORECASE) else None


def _from_arcinfo(text: str) -> CRS | None:
    """The .prj files of ArcInfo have a keyword on each line. GDAL reads one only beside an ESRI grid."""
    import rasterio  # noqa: PLC0415 (slow to import, and these files are rare)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.prj").write_text(text.strip() + "\n", encoding="utf-8")
        Path(folder, "a.asc").write_text("ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n")
        with rasterio.open(Path(folder, "a.asc")) as grid:
            found = CRS(grid.crs.to_wkt()) if grid.crs else None
    return found if _is_on_earth(found) else None


def _is_on_earth(crs: CRS | None) -> bool:
    return crs is not None and (crs.is_geographic or crs.is_projected)


def _agree(first: CRS, second: CRS, raster: Raster) -> bool:
    middle = float(np.median(raster.x)), float(np.median(raster.y))
    places = [
        pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform(*middle) for crs in (first, second)
    ]
    return bool(np.allclose(places[0], places[1], rtol=0, atol=_SAME_PLACE))


def _says_degrees(raster: Raster) -> bool:
    return bool(raster.degrees) or raster.axis_unit.lower().startswith(("deg", "°"))


def _suits_axes(crs: CRS, raster: Raster) -> bool:
    """A file may name the system that its data came from, or that of its bounding box."""
    fits_the_globe = np.abs(raster.x).max() <= _FULL_CIRCLE and np.abs(raster.y).max() <= _POLE
    if crs.is_geographic:
        return bool(fits_the_globe) and not metres_in(raster.axis_unit)
    return not (crs.is_projected and fits_the_globe and _says_degrees(raster))


def _in_file(raster: Raster, path: Path) -> list[CRS]:
    parsed = {text: _parse(text) for text in raster.mentioned_crs if not _NO_SYSTEM.fullmatch(text)}
    found = [crs for crs in parsed.values() if crs is not None and _suits_axes(crs, raster)]
    on_earth = [crs for crs in found if _is_on_earth(crs)]
    for other in on_earth[1:]:
        if not _agree(on_earth[0], other, raster):
            raise UserError(f"{path} names both '{on_earth[0].name}' and '{other.name}'; {_SET_CRS}")
    if not found and None in parsed.values() and not _says_degrees(raster):
        unknown = next(text for text, crs in parsed.items() if crs is None)
        warnings.warn(
            f"{path} names a coordinate system, '{unknown[:60]}', that is not understood; {_SET_CRS}",
            stacklevel=2,
        )
    return found


def _stated(raster: Raster, beside: Beside, given: str | None, path: Path) -> list[CRS]:
    """The one that counts comes first."""
    own, outer = (
        _parse(raster.crs) if raster.crs else None,
        _parse(beside.crs) if beside.crs else None,
    )
    if given:
        if (chosen := _parse(given)) is None:
            raise UserError(f"'crs': the coordinate system is unknown; {_SET_CRS}")
        # Its heights are still the file's own.
        others = [own, outer, *map(_parse, raster.mentioned_crs)]
        return [chosen, *(crs for crs in others if crs is not None and crs.is_vertical)]
    if raster.crs and own is None:
        raise UserError(f"{path}: the coordinate system is unknown; {_SET_CRS}")
    if (
        own is not None
        and outer is not None
        and _is_on_earth(own)
        and _is_on_earth(outer)
        and not _agree(own, outer, raster)
    ):
        warnings.warn(
            f"{path} is taken to be in '{own.name}', as it says, though {beside.crs_file} says "
            f"'{outer.name}'; set 'crs' to the right one",
            stacklevel=2,
        )
    if beside.crs and outer is None and own is None:
        raise UserError(f"{beside.crs_file}: the coordinate system is unknown; {_SET_CRS}")
    found = [crs for crs in (own, outer) if crs is not None]
    return sorted(
        found if any(map(_is_on_earth, found)) else found + _in_file(raster, path),
        key=_is_on_earth,
        reverse=True,
    )


def _in_degrees(raster: Raster, crs: CRS | None, asked: bool | None, path: Path) -> bool:
    x, y = np.abs(raster.x).max(), np.abs(raster.y).max()
    if crs is not None:
        degrees = crs.is_geographic
    elif _says_degrees(raster):
        degrees = True
    else:
        degrees = bool(asked) and not metres_in(raster.axis_unit) and (max(x, y) <= _FULL_CIRCLE)
    if degrees and (x > _FULL_CIRCLE or y > _POLE):
        advice = "put longitude before latitude, or name the columns" if x <= _POLE else "correct 'crs'"
        raise UserError(
            f"{path}: x reaches {x:.8g} and y {y:.8g}, which are no longitude and latitude; {advice}"
        )
    if asked and not degrees and crs is None:
        raise UserError(
            f"{path} is not in degrees and names no projection; set 'crs', or give positions as x and y"
        )
    return degrees


def _axes_in_crs_units(raster: Raster, crs: CRS | None) -> Raster:
    if (metres := metres_in(raster.axis_unit)) is None:
        return raster
    factor = metres / (crs.axis_info[0].unit_conversion_factor if crs else 1.0)
    # Between two kinds of foot, the coordinate system knows best.
    return (
        raster if abs(factor - 1) < _SAME_UNIT else replace(raster, x=raster.x * factor, y=raster.y * factor)
    )


def place(raster: Raster, beside: Beside, given: str | None, degrees: bool | None, path: Path) -> Placement:
    """``given`` overrules the files. ``degrees`` is the guess for a file that says nothing."""
    if not (raster.x.size and raster.y.size and np.isfinite(np.r_[raster.x, raster.y]).all()):
        raise UserError(f"{path}: some of its coordinates are missing")
    stated = _stated(raster, beside, given, path)
    system = stated[0] if stated and _is_on_earth(stated[0]) else None
    if (
        system is None
        and stated
        and stated[0].is_engineering
        and metres_in(unit := stated[0].axis_info[0].unit_name)
    ):
        # A site's own axes are nowhere on Earth, but have a unit. GDAL calls it metres where it knows none.
        raster = replace(raster, axis_unit=raster.axis_unit or (unit if metres_in(unit) != 1 else ""))
    geographic = _in_degrees(raster, system, degrees, path)
    unit = raster.axis_unit or (system.axis_info[0].unit_name if system else "")
    return Placement(
        raster if geographic else _axes_in_crs_units(raster, system),
        system.to_2d().to_wkt() if system else WGS84 if geographic else "",
        geographic,
        tuple(stated),
        unit,
    )


@cache
def x_period(crs: str) -> float:
    """How far x goes once round the Earth, in degrees or a projection such as Mercator's; otherwise 0."""
    if not crs or (system := CRS(crs)).is_geographic:
        return 360.0 if crs else 0.0
    longitudes = np.arange(-175.0, 180.0, 40.0)
    x, y = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True).transform(
        longitudes, 0 * longitudes + 10
    )
    if not np.isfinite([x, y]).all() or np.ptp(y) > 1:
        return 0.0
    return float(abs(np.median(np.diff(x))) * 360 / 40)


def nearest_turn(x: np.ndarray, middle: float, crs: str) -> np.ndarray:
    """Of the values of x that name one meridian, the nearest to ``middle``."""
    with np.errstate(invalid="ignore"):
        return x - period * np.round((x - middle) / period) if (period := x_period(crs)) else x


def project_region(region: Region, source: str, target: Placement) -> Region:
    """The least box in a grid's own coordinates that holds a region."""
    west, east, south, north = region
    transformer = pyproj.Transformer.from_crs(source, target.crs, always_xy=True)
    west, south, east, north = transformer.transform_bounds(west, south, east, north)
    if not target.degrees and x_period(target.crs):
        # Across the date line, the least and greatest x are not those of the region's sides.
        sides, _ = transformer.transform(region[:2], [sum(region[2:]) / 2] * 2)
        if sides[0] > sides[1]:
            west, east = sides
        west, east = nearest_turn(np.array([west, east]), float(np.median(target.raster.x)), target.crs)
    return west, east, south, north
