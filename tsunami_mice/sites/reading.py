"""From a site's files to its terrain."""

from __future__ import annotations

import warnings
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pyproj

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import Grid, GridFile, open_grid
from tsunami_mice.readers._grids.gaps import fill_gaps
from tsunami_mice.readers._grids.window import Region
from tsunami_mice.readers._heights import HIGHEST_TIDE, LAKE_ADVICE, states_sign, states_unit
from tsunami_mice.readers._placement import WGS84
from tsunami_mice.sites.bathymetry import UPSIDE_DOWN, locate
from tsunami_mice.sites.frame import Globe
from tsunami_mice.sites.layers import Layer, blended
from tsunami_mice.sites.own_mesh import OwnMesh, read_own_mesh
from tsunami_mice.sites.projection import choose_frame
from tsunami_mice.sites.settings import SiteSettings, Survey
from tsunami_mice.sites.surface import Surface
from tsunami_mice.sites.terrain import Terrain

_DEGREE = 111_000.0  # m along a meridian
_SAME_AREA = 0.05  # grids of one region differ by up to a spacing at each edge
_MARGIN = 2  # spacings of a grid that are read around a mesh


def _size(file: GridFile) -> tuple[float, float]:
    """Roughly, the area that a whole file covers and that of one of its cells, m²."""
    placement = file.placement
    x, y = placement.raster.x, placement.raster.y
    unit = pyproj.CRS(placement.crs).axis_info[0].unit_conversion_factor if placement.crs else 1.0
    scale = _DEGREE**2 * np.cos(np.radians(y.mean())) if placement.degrees else unit**2
    area = float(np.ptp(np.unwrap(x, period=360) if placement.degrees else x) * np.ptp(y) * scale)
    return area, area / (len(x) * len(y))


def _in_order(opened: list[tuple[Survey, GridFile]]) -> list[tuple[Survey, GridFile]]:
    """The coarsest of the largest, and then the others from coarse to fine."""
    coarse_first = sorted(opened, key=lambda entry: -_size(entry[1])[1])
    largest = max(_size(file)[0] for _, file in opened)
    base = next(entry for entry in coarse_first if _size(entry[1])[0] >= (1 - _SAME_AREA) * largest)
    return [base, *(entry for entry in coarse_first if entry is not base)]


def _elevations(
    settings: SiteSettings, survey: Survey, file: GridFile, region: Region | None, crs: str
) -> Grid:
    """Above still water. Among several grids, a setting of the site's is only for those that do not say."""
    alone, placement = len(settings.surveys) == 1, file.placement
    positive = survey.positive or (settings.positive if alone or not states_sign(placement) else None)
    unit = survey.unit or (settings.unit if alone or not states_unit(placement, file.beside.unit) else None)
    grid = file.elevations(region, crs, positive, unit, settings.sea_level - survey.offset)
    return replace(grid, elevation=grid.elevation + survey.offset) if survey.offset else grid


def _above_water(grid: Grid, settings: SiteSettings) -> Grid:
    return replace(grid, elevation=grid.elevation - settings.sea_level)


def _check_water(bed: np.ndarray, sea_level: float, setting: str) -> None:
    if bed.min() >= 0:
        raise UserError(
            f"{setting}: none of it is under water, since its lowest point is at "
            f"{bed.min() + sea_level:.6g} m; {LAKE_ADVICE}. {UPSIDE_DOWN}"
        )
    if sea_level > HIGHEST_TIDE and bed.max() + sea_level <= HIGHEST_TIDE:
        warnings.warn(
            f"{setting}: all of it is {-bed.max():.3g} m or more under water; if its depths are measured "
            "from the lake's surface, leave sea_level out",
            stacklevel=2,
        )


def _around(own: OwnMesh, file: GridFile) -> Region:
    """The part of a grid that a mesh needs, in the grid's coordinates."""
    placement = file.placement
    x, y = own.nodes_in(placement.crs).T
    dx, dy = (
        _MARGIN * np.abs(np.diff(axis)).max(initial=0) for axis in (placement.raster.x, placement.raster.y)
    )
    if placement.degrees:
        dx = _MARGIN * float(np.median(np.abs(np.diff(placement.raster.x))))
    return x.min() - dx, x.max() + dx, y.min() - dy, y.max() + dy


def _from_mesh(settings: SiteSettings, in_degrees: bool, globe: Globe | None) -> tuple[Terrain, OwnMesh]:
    own = read_own_mesh(settings, in_degrees, None)
    bed = own.elevations(settings) - settings.sea_level
    _check_water(bed, settings.sea_level, "coast.mesh")
    frame = choose_frame(own.box(bed.min()), in_degrees, globe)
    return Terrain(frame, [], Surface(own.in_metres(frame.metres), bed)), own


def read_terrain(
    settings: SiteSettings, in_degrees: bool, globe: Globe | None = None
) -> tuple[Terrain, OwnMesh | None]:
    if not (surveys := settings.surveys):
        return _from_mesh(settings, in_degrees, globe)
    with ExitStack() as files:
        given, assumed = (settings.crs, "") if len(surveys) == 1 else (None, settings.crs or "")
        opening = (
            open_grid(
                locate(one.file), in_degrees, one.crs or given, one.variable or settings.variable, assumed
            )
            for one in surveys
        )
        (survey, file), *others = _in_order(
            list(zip(surveys, map(files.enter_context, opening), strict=True))
        )
        own = read_own_mesh(settings, in_degrees, file.placement) if settings.mesh.file else None
        region = (_around(own, file), "") if own else (settings.region, WGS84 if in_degrees else "")
        grid = _elevations(settings, survey, file, *region)
        no_data = settings.no_data if survey.no_data is None else survey.no_data
        grid = _above_water(
            replace(grid, elevation=fill_gaps(grid.x, grid.y, grid.elevation, no_data, file.path)), settings
        )
        frame = choose_frame(grid, in_degrees, globe)
        terrain = Terrain(frame, [Layer(grid, frame.metres)])
        for survey, file in others:
            terrain = replace(terrain, layers=[*terrain.layers, _laid_over(terrain, settings, survey, file)])
    extremes = [extreme(layer.grid.elevation) for layer in terrain.layers for extreme in (np.min, np.max)]
    _check_water(np.array(extremes), settings.sea_level, "coast.bathymetry")
    return (_under_mesh(terrain, own) if own else terrain), own


def _laid_over(terrain: Terrain, settings: SiteSettings, survey: Survey, file: GridFile) -> Layer:
    region = terrain.layers[0]
    base = region.grid
    if file.placement.crs and not base.crs and file.placement.degrees:
        raise UserError(f"{file.path} is in degrees, and the largest grid names no projection; set its 'crs'")
    grid = _elevations(settings, survey, file, (base.x[0], base.x[-1], base.y[0], base.y[-1]), base.crs)
    if survey.no_data is not None:
        grid = replace(grid, elevation=fill_gaps(grid.x, grid.y, grid.elevation, survey.no_data, file.path))
    # Where either names no system, they are taken to share one.
    grid = _above_water(grid if grid.crs and base.crs else replace(grid, crs=base.crs), settings)
    return blended(Layer(grid, region.metres), region, terrain.bed_at, survey.blend, file.path)


def _under_mesh(terrain: Terrain, own: OwnMesh) -> Terrain:
    mesh = own.in_metres(terrain.frame.metres)
    if (beyond := np.flatnonzero(~terrain.layers[0].holds(mesh.nodes, 1.0))).size:
        raise UserError(
            f"coast.mesh: {beyond.size:,} of its nodes, such as "
            f"{terrain.frame.describe(mesh.nodes[beyond[0]])}, lie outside the bathymetry; "
            "give a larger grid, or set mesh.crs"
        )
    return replace(terrain, own=Surface(mesh, terrain.bed_at(mesh.nodes)))
