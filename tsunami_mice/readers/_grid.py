"""Bathymetry in any format and convention, as elevation in metres on ascending axes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids import open_raster
from tsunami_mice.readers._grids.gaps import blank_markers, fill_gaps
from tsunami_mice.readers._grids.raster import Sign
from tsunami_mice.readers._grids.window import Region, read_window
from tsunami_mice.readers._heights import to_elevation
from tsunami_mice.readers._placement import WGS84, Placement, place, project_region
from tsunami_mice.readers.sidecars import Beside, read_beside


@dataclass(frozen=True)
class Grid:
    """Axes ascend, not always evenly. Longitude starts in -180 to 180, and runs on past the antimeridian."""

    x: np.ndarray  # (columns,) in the units of the crs, or m
    y: np.ndarray  # (rows,)
    elevation: np.ndarray  # (rows, columns) m, positive up, with no gaps
    crs: str = ""  # for pyproj; empty for plain metres
    degrees: bool = False  # x and y are longitude and latitude

    def elevation_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Bilinear between the points, and level beyond them."""
        column = np.interp(x, self.x, np.arange(len(self.x)))
        row = np.interp(y, self.y, np.arange(len(self.y)))
        i, j = np.minimum(row.astype(int), len(self.y) - 2), np.minimum(column.astype(int), len(self.x) - 2)
        z, up, right = self.elevation, row - i, column - j
        south = z[i, j] + right * (z[i, j + 1] - z[i, j])
        return south + up * (z[i + 1, j] + right * (z[i + 1, j + 1] - z[i + 1, j]) - south)


@dataclass(frozen=True)
class GridFile:
    """A grid whose place is known, and whose values have yet to be read."""

    path: Path
    placement: Placement
    beside: Beside

    def values(self, region: Region | None, region_crs: str = "") -> Grid:
        """In the file's own unit and sign, with NaN for no data. With no ``region_crs`` it is the file's."""
        placement, beside = self.placement, self.beside
        same = region_crs in ("", placement.crs) or (region_crs == WGS84 and placement.degrees)
        if region and placement.crs and not same:
            region = project_region(region, region_crs, placement)
        x, y, values = read_window(placement.raster, placement.degrees, region, self.path)
        if placement.raster.as_stored and beside.no_data is not None:
            values[values == beside.no_data] = np.nan
        blank_markers(values)
        if placement.raster.as_stored and (beside.scale, beside.offset) != (1, 0):
            values = values * beside.scale + beside.offset
        if np.isnan(values).all():
            raise UserError(f"{self.path} holds only no-data values{' in this region' if region else ''}")
        return Grid(x, y, values, placement.crs, placement.degrees)

    def elevations(
        self,
        region: Region | None,
        region_crs: str,
        positive: Sign | None,
        unit: str | None,
        sea_level: float,
    ) -> Grid:
        """In metres above the file's datum, with NaN for no data."""
        grid = self.values(region, region_crs)
        to_elevation(
            grid.elevation,
            self.placement,
            self.path,
            positive=positive,
            unit=unit,
            unit_beside=self.beside.unit,
            sea_level=sea_level,
        )
        return grid


@contextmanager
def open_grid(
    path: Path, degrees: bool | None, crs: str | None, variable: str | None, assumed_crs: str = ""
) -> Iterator[GridFile]:
    """``crs`` overrules the file, and ``assumed_crs`` serves only where it says nothing."""
    with open_raster(path, variable) as raster:
        beside = read_beside(path)
        if assumed_crs and not raster.mentioned_crs:
            raster = replace(raster, mentioned_crs=(assumed_crs,))
        yield GridFile(path, place(raster, beside, crs, degrees, path), beside)


def read_grid(
    path: Path | str,
    *,
    region: Region | None = None,
    degrees: bool | None = None,
    crs: str | None = None,
    positive: Sign | None = None,
    unit: str | None = None,
    variable: str | None = None,
    no_data: float | Literal["interpolate"] | None = None,
    sea_level: float = 0.0,
) -> Grid:
    """Reads netCDF, GeoTIFF, ESRI ASCII, GeoClaw's topo files, Surfer grids, XYZ or npz.

    ``crs``, ``positive`` and ``unit`` overrule the file and those beside it.
    ``degrees`` says that the caller works in longitude and latitude: ``region`` (west, east, south, north)
    is given so, and a file that says nothing of its coordinates is taken to use them.
    ``no_data`` is the elevation of points without a value, in metres, or ``"interpolate"``.
    ``sea_level`` is the height of still water, which tells a lake's bed from depths. It is not subtracted.
    """
    path = Path(path)
    with open_grid(path, degrees, crs, variable) as file:
        grid = file.elevations(region, WGS84 if degrees else "", positive, unit, sea_level)
    return replace(grid, elevation=fill_gaps(grid.x, grid.y, grid.elevation, no_data, path))
