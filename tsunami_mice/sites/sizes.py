"""The sizes of cells that a config asks for, and those that suit its source where it asks for none."""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.progress import two_figures
from tsunami_mice.sites.paths import detours
from tsunami_mice.sites.raster import Raster
from tsunami_mice.sites.settings import MeshSettings
from tsunami_mice.sites.site import Footprint, Wave
from tsunami_mice.sites.surface import TRIANGLE_AREA
from tsunami_mice.sites.terrain import Terrain

# Past this ratio of the largest to the smallest, the time step makes a run endless.
_MAX_RATIO = 10_000
# For a slide: a first mesh of some thousands of cells, which runs in seconds.
_CELLS_ACROSS_REGION = 40
_DEEP_OVER_SHALLOW = 4
_SHALLOW_OVER_GAUGE = 2
_CELLS_ACROSS_SOURCE, _FEWEST_ACROSS_SOURCE = 6, 2
# For an earthquake, from benchmarks/tohoku/default_mesh.py.
_CELLS_IN_A_WAVE, _WAVES_ON_THE_WAY = 20, 12
_DETOURS = (0.07, 0.7)  # periods of delay, over which cells grow. What comes later misses the first crest.
_SAMPLES = 100  # along the region's side to count its cells, and along the way to a gauge
_MOST_CELLS = 600_000  # of a default mesh; a run across an ocean then takes some minutes
_QUICK_CELLS, _FINER_IF_QUICK = 40_000, 1.5  # A mesh of fewer runs in a second or two, and so is made finer.


class Chosen(NamedTuple):
    """True metres."""

    size: float
    min_size: float
    gauge_size: float
    at_gauges: np.ndarray
    at_sources: list[tuple[str, float, Footprint]]  # each one's setting, its size, and where
    growth: float
    coarsening: Raster | None  # factors on the sizes by depth


def _deepest(terrain: Terrain) -> float:
    return max(-float(terrain.layers[0].grid.elevation.min()), 1e-9)


def _coarsening(
    settings: MeshSettings, terrain: Terrain, edge: np.ndarray, gauges: np.ndarray, footprint: Footprint
) -> Raster | None:
    most = settings.coarsening
    if not footprint.wave or most == 1 or not len(gauges):
        return None
    source = np.vstack([part.points for part in (footprint, footprint.beside) if part])
    delays = detours(terrain, edge, source, gauges)
    periods = delays.values * math.sqrt(footprint.wave.depth) / footprint.wave.length
    return delays.holding(np.interp(periods, _DETOURS, (1, most)))


def _for_a_wave(
    wave: Wave, terrain: Terrain, edge: np.ndarray, coarsening: Raster | None, distance: float
) -> float:
    """In the deepest water. The wave keeps its period, so it is as many cells long at every depth."""
    low, high, deepest = edge.min(axis=0), edge.max(axis=0), _deepest(terrain)
    factors = coarsening or Raster.over(low, high, (high - low).max() / _SAMPLES)
    # A crest loses height as the distance times the cube of the cells' size.
    cells = _CELLS_IN_A_WAVE * max(distance / (_WAVES_ON_THE_WAY * wave.length), 1) ** (1 / 3)
    wanted = wave.length / cells * math.sqrt(deepest / wave.depth)
    depths = np.where(terrain.holds(factors.points), -terrain.bed_at(factors.points), 0)
    shares = np.sqrt(np.maximum(depths / deepest, _DEEP_OVER_SHALLOW**-2.0)) * np.maximum(factors.values, 1)
    areas = (depths > 0) * (factors.spacing / terrain.frame.scale(factors.points) / shares) ** 2
    least = math.sqrt(areas.sum() / (TRIANGLE_AREA * _MOST_CELLS))
    if least > wanted:
        warnings.warn(
            f"the source's wave is only {wave.length / 1000:.3g} km long, and the default mesh of so large a "
            f"region is too coarse for it, so far waves will be too low; set coast.mesh.size to "
            f"{two_figures(wanted):.12g} and elsewhere to 3, or narrow coast.region",
            stacklevel=2,
        )
    quick = least * math.sqrt(_MOST_CELLS / _QUICK_CELLS)
    return max(float(np.clip(quick, wanted / _FINER_IF_QUICK, wanted)), least)


def _at_source(settings: MeshSettings, footprint: Footprint, size: float) -> tuple[str, float]:
    default = footprint.least_length / _CELLS_ACROSS_SOURCE
    if footprint.wave:
        setting, length, what = "source_size", settings.source_size or min(default, size), "the uplift"
    else:
        setting, length, what = "slide_size", settings.slide_size or default, "the slide"
    length /= settings.refinement
    if length > (coarsest := footprint.least_length / _FEWEST_ACROSS_SOURCE):
        raise UserError(
            f"coast.mesh.{setting}: {what} would slip between nodes {length:g} m apart; "
            f"use {coarsest:g} at most, and preferably a third of that"
        )
    return setting, length


def choose_sizes(
    settings: MeshSettings, terrain: Terrain, edge: np.ndarray, gauges: np.ndarray, footprint: Footprint
) -> Chosen:
    """``edge`` is the region's outline."""
    extent = float(np.sqrt(np.ptp(edge, axis=0).prod()) / terrain.frame.scale(edge).mean())
    size, coarsening = extent / _CELLS_ACROSS_REGION, _coarsening(settings, terrain, edge, gauges, footprint)
    if footprint.wave and not settings.size:
        ways = np.linspace(footprint.origins.mean(axis=0), gauges, _SAMPLES)
        steps = np.linalg.norm(np.diff(ways, axis=0), axis=-1) / terrain.frame.scale(ways[1:])
        size = min(
            size, _for_a_wave(footprint.wave, terrain, edge, coarsening, steps.sum(axis=0).max(initial=0))
        )
    size = settings.size or max(size, settings.min_size or 0)
    if coarsening and not settings.elsewhere:
        # A small region can afford better than that everywhere.
        coarsening = coarsening.holding(
            np.minimum(coarsening.values, max(extent / _CELLS_ACROSS_REGION / size, 1))
        )
    min_size = settings.min_size or size / _DEEP_OVER_SHALLOW
    gauge_size = settings.gauge_size or min_size / _SHALLOW_OVER_GAUGE
    at_gauges = np.full(len(gauges), gauge_size)
    if footprint.wave and not settings.gauge_size:
        # Small cells around a buoy would see the wave no better than those that brought it.
        depths = np.maximum(-terrain.bed_at(gauges), 0)
        at_gauges = np.maximum(at_gauges, size * np.sqrt(depths / _deepest(terrain)))
    parts = filter(None, (footprint, footprint.beside))
    at_sources = [(*_at_source(settings, part, size), part) for part in parts]
    size, min_size, gauge_size, growth = (
        value / settings.refinement for value in (size, min_size, gauge_size, settings.growth)
    )
    if size > _MAX_RATIO * (smallest := min(min_size, gauge_size, *(length for _, length, _ in at_sources))):
        raise UserError(
            f"coast.mesh: cells of {smallest:g} m and {size:g} m are more than {_MAX_RATIO:,} times apart; "
            "the mesh's sizes and the source's are in metres"
        )
    return Chosen(size, min_size, gauge_size, at_gauges / settings.refinement, at_sources, growth, coarsening)
