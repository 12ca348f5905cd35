"""The ``coast`` section of the config, and the cases that it builds."""

from __future__ import annotations

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from tsunami_mice.errors import UserError
from tsunami_mice.outputs import Output
from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.scenarios.coast._mesh import MeshSettings
from tsunami_mice.scenarios.coast._outputs import MAP, coast_outputs, label
from tsunami_mice.scenarios.coast._site import FORMAT_VERSION, Site
from tsunami_mice.scenarios.coast._slide import Slide, bed_motion
from tsunami_mice.scenarios.coast._source import digest, locate
from tsunami_mice.scenarios.coast._survey import survey
from tsunami_mice.settings import Count, Input, NonNegative, Number, Positive

if TYPE_CHECKING:
    from volna_io import Case

Gauges = Annotated[dict[str, tuple[Number, Number]], Field(max_length=200)]
_NOT_OF_THE_SITE = ("end_time", "manning", "walls", "gravity")


class Coast(Scenario):
    """A mass slides over surveyed bathymetry. One mesh serves every run."""

    bathymetry: str
    """A netCDF, GeoTIFF, ESRI ASCII or XYZ file, or matplotlib:topobathy for that sample."""
    region: tuple[Number, Number, Number, Number] | None = None
    """The part to use: [west, east, south, north]. By default all of it."""
    crs: str | None = None
    """The file's coordinate system, such as EPSG:32610, if it names none or the wrong one."""
    positive: Literal["up", "down"] | None = None
    """Whether the file holds elevations or depths, if it does not say."""
    unit: Literal["m", "cm", "mm", "km", "ft", "fathom"] | None = None
    """Of the file's heights, if it does not say and they are not metres."""
    variable: str | None = None
    """The variable, band or column that holds the bed, if there are several."""
    no_data: Number | Literal["interpolate"] | None = None
    """The elevation of points with no value, m, or 'interpolate'."""
    sea_level: Number = 0.0
    """Still water above the bathymetry's datum, m. Outputs are measured from it."""
    slide: Slide
    gauges: Gauges = Field(default_factory=dict)
    """Places in the water, by name."""
    land_gauges: Gauges = Field(default_factory=dict)
    """Places on land, by name. They measure the depth of flooding."""
    end_time: Positive
    """Length of a run, s."""
    mesh: MeshSettings = Field(default_factory=MeshSettings)
    walls: list[Literal["west", "east", "south", "north"]] = Field(default_factory=list)
    """Sides of the region that reflect waves. The others let them out."""
    manning: NonNegative = 0.025
    """Manning's n, s m^(-1/3)."""
    gravity: Positive = 9.81
    """m/s²."""
    series_points: Annotated[Count, Field(ge=2, le=10_000)] = 200
    """Evenly spaced times in each gauge's series. It can change without new runs."""

    @field_validator("bathymetry", "crs", "variable", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, Path) or type(value) is int else value

    @field_validator("gauges", "land_gauges", "mesh", mode="before")
    @classmethod
    def _empty_heading(cls, value: Any) -> Any:
        return {} if value is None else value

    @field_validator("bathymetry")
    @classmethod
    def _exists(cls, value: str) -> str:
        if not locate(value).is_file():
            raise ValueError(f"there is no file {locate(value).absolute()}")
        return value

    @field_validator("no_data", mode="wrap")
    @classmethod
    def _elevation(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            checked = validate(value)
        except ValueError:
            raise ValueError(f"expected an elevation in metres or 'interpolate', not {value!r}") from None
        if isinstance(checked, float) and abs(checked) >= 999:
            raise ValueError("expected the elevation to give to points with no data, not the file's marker")
        return checked

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.region:
            west, east, south, north = self.region
            # Across the antimeridian, west is the greater.
            reversed_x = (east - west) % 360 > 180 if self.slide.in_degrees else west > east
            if (
                south >= north
                or west == east
                or reversed_x
                or (self.slide.in_degrees and max(-south, north) > 90)
            ):
                raise ValueError("region must be [west, east, south, north], in that order")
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
        return self.slide.inputs()

    def outputs(self) -> dict[str, Output]:
        on_land = dict.fromkeys(self.gauges, False) | dict.fromkeys(self.land_gauges, True)
        return coast_outputs(on_land, np.linspace(0, self.end_time, self.series_points))

    def identity(self) -> dict[str, Any]:
        settings = self.model_dump(mode="json", exclude={"series_points"})
        return settings | {"bathymetry": digest(locate(self.bathymetry)), "walls": sorted(set(self.walls))}

    def build(self, values: Mapping[str, float], shared: Path) -> Case:
        from volna_io import Boundary, Case

        parameters = self.slide.complete(values)
        site = self._site(Path(shared))
        track = self.slide.track(parameters, site.frame)
        if site.cell_at(track[0]) is None:
            raise UserError(f"coast: the slide would start at {site.frame.describe(track[0])}, off the mesh")
        motion = bed_motion(parameters, track, site.mesh.nodes)
        return Case(
            mesh=site.mesh,
            # The survey includes the mass that has yet to slide, which leaves a scar as it goes.
            bed=site.bed - motion.uplift(0.0),
            end_time=self.end_time,
            bed_motion=motion,
            boundaries={
                side: Boundary("wall" if side in self.walls else "open") for side in site.mesh.tagged_edges
            },
            manning=self.manning,
            gauges=site.gauges,
            gravity=self.gravity,
            crs=site.frame.metres,
            inputs=parameters,
        )

    def _site(self, shared: Path) -> Site:
        settings = {name: value for name, value in self.identity().items() if name not in _NOT_OF_THE_SITE}
        key = hashlib.sha256(json.dumps([FORMAT_VERSION, settings], sort_keys=True).encode()).hexdigest()
        path = shared / f"coast-{key[:16]}.npz"
        if not path.exists():
            survey(self).save_once(path)
        try:
            return Site.load(path)
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise UserError(
                f"the study's mesh, {path}, is damaged; delete it to have it made again"
            ) from None
