"""An earthquake, and the slide that it sets off."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Input, Parameter
from tsunami_mice.sites.frame import Frame
from tsunami_mice.sites.site import Footprint, Site
from tsunami_mice.sources.base import POSITION, BedAt, Conditions, Event, Source
from tsunami_mice.sources.mass import Mass
from tsunami_mice.sources.tectonic import Tectonic, sparse

if TYPE_CHECKING:
    from tsunami_mice.sites.terrain import Terrain

DELAY = "slide_delay"
_FAINT = 1e-6  # of the slide's thickness. Its tail never quite ends, and would keep the whole ocean awake.
_SHARED_NAMES = (*POSITION, "length", "width", "scale")  # that the other source may have too


def _renamed(of_the_slide: Mapping[str, Any]) -> dict[str, Any]:
    return {f"slide_{name}" if name in _SHARED_NAMES else name: value for name, value in of_the_slide.items()}


class Triggered(Source):
    """It has the parameters of both. The slide's position, length, width and scale begin with ``slide_``."""

    earthquake: Tectonic
    slide: Mass
    slide_delay: Parameter

    units: ClassVar[dict[str, str]] = {DELAY: "s"}
    noun: ClassVar[str] = "earthquake"
    is_tectonic: ClassVar[bool] = True

    @property
    def in_degrees(self) -> bool:
        return self.slide.in_degrees

    def _given(self) -> dict[str, Any]:
        return self.earthquake._given() | _renamed(self.slide._given()) | super()._given()

    def inputs(self) -> dict[str, Input]:
        delay = {DELAY: Input(*self.slide_delay, "s")} if isinstance(self.slide_delay, tuple) else {}
        return self.earthquake.inputs() | _renamed(self.slide.inputs()) | delay

    def _of_the_slide(self, values: Mapping[str, float]) -> dict[str, float]:
        names = _renamed({name: name for name in self.slide.units})
        return {own: values[name] for name, own in names.items() if name in values}

    def _of_the_earthquake(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: values[name] for name in self.earthquake._given()}

    def complete(self, values: Mapping[str, float]) -> dict[str, float]:
        delay = values[DELAY] if DELAY in self.inputs() else self.limits(DELAY)[0]
        if not delay >= 0:
            raise UserError(f"{DELAY}: {delay:g} is below 0")
        of_the_slide = self.slide.complete(self._of_the_slide(values))
        return self.earthquake.complete(values) | _renamed(of_the_slide) | {DELAY: float(delay)}

    def settled(self, parameters: Mapping[str, float], frame: Frame, bed_at: BedAt) -> dict[str, float]:
        return {**parameters, **_renamed(self.slide.settled(self._of_the_slide(parameters), frame, bed_at))}

    def centre(self, conditions: Conditions) -> np.ndarray:
        """The slide's, which takes the mesh's metres for true ones."""
        return self.slide.centre(conditions)

    def standard_normals(self) -> list[str]:
        return self.earthquake.standard_normals()

    def remarks(self, parameters: Mapping[str, float], conditions: Conditions) -> list[str]:
        return self.earthquake.remarks(self._of_the_earthquake(parameters), conditions)

    def footprint(self, terrain: Terrain, conditions: Conditions) -> Footprint:
        quake, slide = (source.footprint(terrain, conditions) for source in (self.earthquake, self.slide))
        origins = np.vstack([quake.origins, slide.origins])
        return replace(quake, origins=origins, rasters=slide.rasters, beside=slide)

    def _after_the_delay(self, parameters: Mapping[str, float], conditions: Conditions) -> Conditions:
        if (left := conditions.end_time - parameters[DELAY]) <= 0:
            raise UserError(f"{DELAY}: at {parameters[DELAY]:g} s the slide would start after coast.end_time")
        return conditions._replace(end_time=left)

    def event(self, parameters: Mapping[str, float], site: Site, conditions: Conditions) -> Event:
        quake, figures = self.earthquake.event(self._of_the_earthquake(parameters), site, conditions)
        later, delay = self._after_the_delay(parameters, conditions), parameters[DELAY]
        slide, more = self.slide.event(self._of_the_slide(parameters), site, later)
        thickest = np.abs(slide.uplift_range()).max(axis=0)
        crossed = np.flatnonzero(thickest >= _FAINT * thickest.max())
        part = slide.on_nodes(lambda values: values[crossed]).as_snapshots()
        part.uplifts[np.abs(part.uplifts) < _FAINT * thickest.max()] = 0

        def uplift(time: float) -> np.ndarray:
            both = quake.uplift(time)
            both[crossed] += part.uplift(time - delay)
            return both

        times = np.union1d(quake.times, delay + part.times)
        sizes = [size for size in (np.abs(quake.uplift_range()).max(), thickest.max()) if size]
        return Event(sparse(times, map(uplift, times), min(sizes, default=0.0)), {**figures, **more})

    def doubts(
        self, parameters: Mapping[str, float], frame: Frame, bed_at: BedAt, conditions: Conditions
    ) -> Iterator[str]:
        yield from self.earthquake.doubts(self._of_the_earthquake(parameters), frame, bed_at, conditions)
        later = self._after_the_delay(parameters, conditions)
        yield from self.slide.doubts(self._of_the_slide(parameters), frame, bed_at, later)

    def mesh_doubts(self, parameters: Mapping[str, float], site: Site) -> Iterator[str]:
        yield from self.earthquake.mesh_doubts(self._of_the_earthquake(parameters), site)
        yield from self.slide.mesh_doubts(self._of_the_slide(parameters), site)
