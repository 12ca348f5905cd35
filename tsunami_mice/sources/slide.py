"""The sliding mass: its settings, its track, and the bed motion that it makes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Parameter
from tsunami_mice.sites.bathymetry import UPSIDE_DOWN
from tsunami_mice.sites.frame import Frame
from tsunami_mice.sites.site import Footprint, Site
from tsunami_mice.sources.base import BedAt, Source
from volna_io import GaussianSlide

if TYPE_CHECKING:
    from tsunami_mice.sites.terrain import Terrain

_POSITIVE = {"length": "m", "width": "m", "thickness": "m", "distance": "m", "speed": "m/s"}
_POSITION = {"longitude": "degrees", "latitude": "degrees", "x": "m", "y": "m"}
# The bed's speed is constant between knots. With this many it steps by under 3% of its peak.
_KNOTS = 129
_MARGIN = 0.6  # lengths from the centre, where the slide has under a quarter of its thickness
_DIRECTION_STEP = 10  # degrees; a chord between two such tracks is within 0.4% of their arc
_UPHILL = 0.1  # of the depth; a smaller rise may be only a rough bed
_POSITIONS_ACROSS = 7  # of a range, at which the slope is looked at
_LEVEL = 1e-4  # a gentler slope points nowhere: it is a decimetre in a kilometre
# Points over a slide, in its radii, through which a plane gives the slope.
_OVER_THE_SLIDE = np.array(
    [[x, y] for x in np.linspace(-1, 1, 7) for y in np.linspace(-1, 1, 7) if x * x + y * y < 1.2]
)
# At this many depths long, the water column passes on about 96% of the bed's motion, and at half of it 86%.
_SHORTEST_DEPTHS = 10
_FEWEST_CELLS = 4  # across it


class Slide(Source):
    """A number fixes a parameter, and a range [low, high] makes it an input of the study."""

    longitude: Parameter | None = None
    """Where the centre of the mass starts. Gauges and the region are then in degrees too."""
    latitude: Parameter | None = None
    x: Parameter | None = None
    """In place of longitude and latitude: the bathymetry's own coordinates, m."""
    y: Parameter | None = None
    direction: Parameter | None = None
    """Where it heads, in degrees clockwise from north (or from the y axis). By default down the slope."""
    length: Parameter
    """Along its track, between the points where it is 1/e as thick as at its centre, m."""
    width: Parameter
    """The same across its track, m."""
    thickness: Parameter
    """At its centre, m. Its volume is π/4 × length × width × thickness."""
    distance: Parameter
    """How far it travels, m."""
    speed: Parameter
    """Its top speed, which it reaches half-way, m/s."""

    units: ClassVar[dict[str, str]] = {**_POSITION, "direction": "degrees", **_POSITIVE}

    @classmethod
    def check_value(cls, name: str, value: float) -> None:
        super().check_value(name, value)
        if name in _POSITIVE and value <= 0:
            raise ValueError(f"{value:g} is not above 0")
        if name == "latitude" and abs(value) > 90:
            raise ValueError(f"{value:g} is not between -90 and 90")

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        given = [name for name in _POSITION if getattr(self, name) is not None]
        if given not in (["longitude", "latitude"], ["x", "y"]):
            raise ValueError("give its position as longitude and latitude, or else as x and y")
        return self

    @property
    def in_degrees(self) -> bool:
        return self.longitude is not None

    @property
    def _axes(self) -> tuple[str, str]:
        return ("longitude", "latitude") if self.in_degrees else ("x", "y")

    def track(self, parameters: Mapping[str, float], frame: Frame) -> np.ndarray:
        """Where the centre starts and stops, in the mesh's metres: shape (2, 2)."""
        position = np.array([parameters[name] for name in self._axes])
        start = frame.to_metres(position)
        bearing = frame.north(position) + math.radians(parameters["direction"])
        return np.array(
            [start, start + parameters["distance"] * np.array([np.sin(bearing), np.cos(bearing)])]
        )

    def _along(self, parameters: Mapping[str, float], frame: Frame, count: int) -> np.ndarray:
        start, end = self.track(parameters, frame)
        return np.linspace(start, end, count)

    def settled(self, parameters: Mapping[str, float], frame: Frame, bed_at: BedAt) -> dict[str, float]:
        if "direction" in parameters:
            return dict(parameters)
        position = np.array([parameters[name] for name in self._axes])
        start = frame.to_metres(position)
        offsets = _OVER_THE_SLIDE * math.sqrt(parameters["length"] * parameters["width"]) / 2
        # The points are symmetric, so that the plane of least squares is this simple.
        east, north = -(bed_at(start + offsets) @ offsets) / (offsets**2).sum(axis=0)
        if math.hypot(east, north) < _LEVEL:
            raise UserError(
                f"coast.slide.direction is missing, and the bed at {frame.describe(start)} is level"
            )
        return {
            **parameters,
            "direction": math.degrees(math.atan2(east, north) - frame.north(position)) % 360,
        }

    def extreme_tracks(self, frame: Frame, bed_at: BedAt) -> np.ndarray:
        """Tracks whose convex hull holds all those of the study: shape (tracks, 2, 2)."""
        values: dict[str, Any] = {name: sorted(set(self.limits(name))) for name in self._axes}
        if self.direction is None:
            values = {
                name: np.unique(np.linspace(*self.limits(name), _POSITIONS_ACROSS)) for name in self._axes
            }
            values |= {name: sorted(set(self.limits(name))) for name in ("length", "width")}
        else:
            low, high = self.limits("direction")
            high = min(high, low + 360)
            values["direction"] = np.linspace(low, high, math.ceil((high - low) / _DIRECTION_STEP) + 1)
        corners = (
            {"distance": self.limits("distance")[1], **dict(zip(values, row, strict=True))}
            for row in product(*values.values())
        )
        return np.array([self.track(self.settled(corner, frame, bed_at), frame) for corner in corners])

    def footprint(self, terrain: Terrain) -> Footprint:
        frame = terrain.frame
        corners = np.array([*product(*map(self.limits, self._axes))])
        terrain.check_inside("coast.slide can start", frame.to_metres(corners))
        tracks = self.extreme_tracks(frame, terrain.bed_at)
        terrain.check_inside("coast.slide can travel (see its distance and direction)", tracks[:, 1])
        typical = self.track(self.settled(self.middle(), frame, terrain.bed_at), frame)
        _check_descent(*terrain.bed_at(typical))
        sizes = [*self.limits("length"), *self.limits("width")]
        return Footprint(tracks.reshape(-1, 2), _MARGIN * max(sizes), min(sizes), typical)

    def doubts(
        self, parameters: Mapping[str, float], frame: Frame, bed_at: BedAt, end_time: float
    ) -> Iterator[str]:
        start, middle, end = -bed_at(self._along(parameters, frame, 3))
        for depth, verb in ((start, "starts"), (end, "stops")):
            if depth <= 0:
                yield (
                    f"coast.slide {verb} on land, {-depth:.3g} m above the water; it only lifts the bed, "
                    "so it makes no splash and its wave may be far too low"
                )
        thickness, size = parameters["thickness"], min(parameters["length"], parameters["width"])
        if thickness > (
            least := min((depth for depth in (start, middle, end) if depth > 0), default=math.inf)
        ):
            yield (
                f"coast.slide is {thickness:.4g} m thick in water only {least:.3g} m deep, which a wave "
                "made by lifting the bed does not allow for"
            )
        if size < _SHORTEST_DEPTHS * middle:
            yield (
                f"coast.slide is only {_rounded_down(size / middle)} depths across. Hydrostatic physics does "
                f"not hold below about {_SHORTEST_DEPTHS}, and the wave may be too high or too low "
                "by a factor"
            )
        if (duration := math.pi * parameters["distance"] / (2 * parameters["speed"])) > end_time:
            yield (
                f"coast.slide has not finished: it takes {duration:.0f} s, "
                f"but coast.end_time is {end_time:g} s"
            )

    def mesh_doubts(self, parameters: Mapping[str, float], site: Site) -> Iterator[str]:
        size = min(parameters["length"], parameters["width"])
        cell = np.nanmean(site.surface.size_at(self._along(parameters, site.frame, 9)))
        if size < _FEWEST_CELLS * cell:
            yield (
                f"coast.slide is only {_rounded_down(size / cell)} cells across, too few to carry its wave; "
                f"cells of {size / 6:.3g} m would do (see coast.mesh)"
            )

    def bed_motion(self, parameters: Mapping[str, float], site: Site) -> GaussianSlide:
        """A Gaussian hump whose speed is half a sine wave: from rest, to its top speed, to rest."""
        start, end = self.track(parameters, site.frame)
        if site.mesh.locate(start) is None:
            raise UserError(f"coast: the slide would start at {site.frame.describe(start)}, off the mesh")
        distance, half_length = parameters["distance"], parameters["length"] / 2
        east, north = (end - start) / distance
        along, across = ((site.mesh.nodes - start) @ np.array([[east, north], [north, -east]])).T
        phase = np.linspace(0, np.pi, _KNOTS)
        return GaussianSlide(
            amplitude=parameters["thickness"] * np.exp(-((2 * across / parameters["width"]) ** 2)),
            position=along / half_length,
            times=phase * distance / (2 * parameters["speed"]),
            travel=distance / 2 * (1 - np.cos(phase)) / half_length,
        )


def _rounded_down(ratio: float) -> str:
    """So that one just short of a limit is not shown as the limit."""
    return f"{math.floor(10 * ratio) / 10:g}"


def _check_descent(start: float, end: float) -> None:
    """Takes the bed at both ends of the track in the middle of the ranges."""
    if end >= 0:
        raise UserError(
            f"coast.slide: it stops on land, {end:.3g} m above the sea; check its position, and its "
            f"direction (clockwise from north). {UPSIDE_DOWN}"
        )
    if end > start + _UPHILL * abs(start):
        warnings.warn(
            f"coast.slide runs uphill, from {-start:.3g} to {-end:.3g} m deep; "
            "its direction is where it heads, clockwise from north",
            stacklevel=2,
        )
