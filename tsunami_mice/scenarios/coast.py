"""The user's own coast: a site, a source, and heights of water."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from tsunami_mice import files
from tsunami_mice.defaults import at, without_newer
from tsunami_mice.errors import UserError
from tsunami_mice.outputs import Output
from tsunami_mice.outputs.figures import source_outputs
from tsunami_mice.outputs.heights import MAP, height_outputs, label
from tsunami_mice.progress import two_figures
from tsunami_mice.readers.sidecars import statements_beside
from tsunami_mice.scenarios.base import Refined, Scenario
from tsunami_mice.settings import Count, Input, Positive
from tsunami_mice.sites.bathymetry import digest
from tsunami_mice.sites.settings import SiteSettings
from tsunami_mice.sites.site import Site, stored_site
from tsunami_mice.sources.base import Conditions, Source
from tsunami_mice.sources.falling import FallingMass
from tsunami_mice.sources.granular import GranularSlide
from tsunami_mice.sources.ranges import doubts_over_ranges
from tsunami_mice.sources.rigid import RigidSlide
from tsunami_mice.sources.slide import Slide
from tsunami_mice.sources.water_column import through_water_column
from volna_io import Boundary, Case

__all__ = ["Coast"]

# The settings that have always named a stored site. Add none: a later one joins the name only when used.
_FIRST_SETTINGS = {
    **dict.fromkeys(("bathymetry", "region", "crs", "positive", "unit", "variable", "no_data", "sea_level")),
    **dict.fromkeys(("gauges", "land_gauges")),
    "mesh": dict.fromkeys(("size", "min_size", "gauge_size", "slide_size", "growth", "low_land")),
    "slide": dict.fromkeys(
        ("longitude", "latitude", "x", "y", "direction", "length", "width", "thickness", "distance", "speed")
    ),
}


class Coast(SiteSettings, Scenario):
    """A source moves surveyed bathymetry. One mesh serves every run."""

    slide: Slide | None = None
    """A source: a mass that slides along a straight track, as far and as fast as you say."""
    rigid_slide: RigidSlide | None = None
    """In its place: a block that gravity, the water and friction move."""
    granular_slide: GranularSlide | None = None
    """Or debris that flows and spreads."""
    water_column_filter: bool = False
    """For a simulator with no dispersion: the bed's motion is first weakened by 1/cosh(kh), as water does."""
    end_time: Positive
    """Length of a run, s."""
    gravity: Positive = 9.81
    """m/s²."""
    series_points: Annotated[Count, Field(ge=2, le=10_000)] = 200
    """Evenly spaced times in each gauge's series. It can change without new runs."""

    _dispersion: bool = PrivateAttr(False)

    @property
    def _conditions(self) -> Conditions:
        return Conditions(self.end_time, self.gravity, self._dispersion, self.water_column_filter)

    @property
    def source(self) -> Source:
        """Any field whose value is a ``Source`` is one, and a config gives one of them."""
        given = [value for _, value in self if isinstance(value, Source)]
        if len(given) != 1:
            raise ValueError(f"needs one source, such as a slide, and has {len(given) or 'none'}")
        return given[0]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_region(self.source.in_degrees)
        if not self.gauges and not self.land_gauges:
            raise ValueError("name at least one gauge, as in gauges: {Harbour: [-123.3, 49.2]}")
        seen = {MAP.removeprefix("max_"): MAP}
        for name in [*self.gauges, *self.land_gauges]:
            if not label(name):
                raise ValueError(f"the gauge '{name}' needs a letter or digit in its name")
            if (key := label(name).casefold()) in seen:
                raise ValueError(f"'{seen[key]}' and '{name}' would give outputs of one name; rename a gauge")
            seen[key] = name
        return self

    def inputs(self) -> dict[str, Input]:
        return self.source.inputs()

    def outputs(self) -> dict[str, Output]:
        on_land = dict.fromkeys(self.gauges, False) | dict.fromkeys(self.land_gauges, True)
        heights = height_outputs(on_land, np.linspace(0, self.end_time, self.series_points))
        return heights | source_outputs(self.source.figures)

    def files(self) -> dict[tuple[str | int, ...], Path]:
        key = next(name for name, value in self if value is self.source)
        return super().files() | {(key, *keys): path for keys, path in self.source.files().items()}

    def solved_with(self, own: Collection[str], finest: Collection[str]) -> Coast:
        if self.water_column_filter and "dispersion" in own:
            raise UserError(
                "coast.water_column_filter is for a simulator without dispersion. With both, the water "
                "column would weaken the wave twice; turn one of them off"
            )
        told = self.model_copy()
        told._dispersion = "dispersion" in finest
        return told

    def identity(self) -> dict[str, Any]:
        settings = self.model_dump(mode="json", exclude={"series_points"})
        for (*above, name), path in self.files().items():
            at(settings, tuple(above))[name] = digest(path)
        return settings | {"walls": sorted(set(self.walls))}

    def identity_beside(self) -> dict[str, str]:
        stated = {".".join(map(str, keys)): statements_beside(path) for keys, path in self.files().items()}
        return {key: f"digest {files.digest(statements)}" for key, statements in stated.items() if statements}

    def check_ranges(self) -> None:
        terrain = _sites("reading").read_terrain(self, self.source.in_degrees)[0]
        self.source.footprint(terrain, self._conditions)
        for doubt in doubts_over_ranges(self.source, terrain.frame, terrain.bed_at, self._conditions):
            warnings.warn(doubt, stacklevel=2)

    def make_shared(self, shared: Path) -> None:
        self._site(shared)

    def build(self, values: Mapping[str, float], shared: Path) -> Case:
        parameters, site = self.source.complete(values), self._site(shared)
        parameters = self.source.settled(parameters, site.frame, site.surface.at)
        motion, figures = self.source.event(parameters, site, self._conditions)
        if self.water_column_filter:
            motion = through_water_column(motion, site.mesh, site.bed)
        for doubt in self._doubts(parameters, site):
            warnings.warn(doubt, stacklevel=2)
        sides = site.mesh.tagged_edges
        open_tags = sides.keys() - self.walls if site.open_tags is None else site.open_tags
        # On a mesh from a file, an edge may have a wall's tag as well as an open one.
        boundaries = {
            tag: Boundary("open" if tag in open_tags else "wall")
            for tag in sides
            if site.open_tags is None or tag in open_tags
        }
        low_ground = np.where(site.low_land, np.minimum(site.mesh.cell_means(site.bed), 0), 0)
        return Case(
            mesh=site.mesh,
            # The survey includes the mass that has yet to slide, which leaves a scar as it goes.
            bed=site.bed - motion.uplift(0.0),
            end_time=self.end_time,
            bed_motion=motion,
            initial_surface=low_ground if low_ground.any() else 0.0,
            boundaries=boundaries,
            manning=self.manning if isinstance(self.manning, float) else np.asarray(site.manning),
            gauges=site.gauges,
            gravity=self.gravity,
            crs=site.frame.metres,
            inputs=parameters | dict(figures),
        )

    def with_finer_mesh(self, steps: int) -> Refined:
        # Halving a mesh's sizes costs eight times the work, so one of our own goes by smaller steps.
        factor = 2.0**steps if self.mesh.file else 2 ** (steps / 2)
        mesh = self.mesh.model_copy(update={"refinement": self.mesh.refinement * factor})
        return Refined(self.model_copy(update={"mesh": mesh}), factor)

    def remarks_on_mesh(self, shared: Path) -> list[str]:
        site = self._site(shared)
        cells = {name: float(site.surface.size_at(np.array(site.gauges[name]))) for name in site.spacing}
        if not (finer := [name for name, size in cells.items() if size <= site.spacing[name]]):
            return []
        cell, spacing = two_figures(cells[finer[0]]), two_figures(site.spacing[finer[0]])
        return [
            f"The mesh is already finer than the bathymetry at {', '.join(finer)}: cells of {cell:,g} m "
            f"lie between points {spacing:,g} m apart. A finer mesh only solves that coarse bed more "
            "exactly, and the bed's own error may be the larger."
        ]

    def settings_of_steps(self) -> str:
        return f"coast.end_time ({self.end_time:g} s) and the smallest cells of coast.mesh"

    def _doubts(self, parameters: Mapping[str, float], site: Site) -> Iterator[str]:
        yield from site.doubts or ()
        for name, travel in site.travel.items():
            if travel is None:
                yield f"on this mesh no water joins the gauge '{name}' to the slide"
            elif (seconds := travel / math.sqrt(self.gravity)) > self.end_time:
                yield (
                    f"the wave needs about {seconds:.0f} s to reach the gauge '{name}', "
                    f"but coast.end_time is {self.end_time:g} s"
                )
        yield from self.source.doubts(parameters, site.frame, site.surface.at, self._conditions)
        yield from self.source.mesh_doubts(parameters, site)

    def _site(self, shared: Path) -> Site:
        unused = [
            # A slide that moves by itself takes the mesh's fine cells as far as it comes.
            *["end_time", "gravity"] * (not isinstance(self.source, FallingMass)),
            "water_column_filter",
            *["manning"] * isinstance(self.manning, float),
            *["walls"] * (not self.mesh.file),
        ]
        settings = without_newer(self, self.identity(), _FIRST_SETTINGS)
        return stored_site(
            Path(shared),
            {name: value for name, value in settings.items() if name not in unused},
            self.identity_beside(),
            lambda: _sites("making").make_site(
                self,
                self.source.in_degrees,
                partial(self.source.footprint, conditions=self._conditions),
                self.end_time,
            ),
        )


def _sites(module: str) -> Any:
    """These are slow to import, and needed once in a study."""
    return import_module(f"tsunami_mice.sites.{module}")
