"""The prescribed slide: its settings, its track, and the bed motion that it makes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Parameter
from tsunami_mice.sites.bathymetry import UPSIDE_DOWN
from tsunami_mice.sites.frame import Frame
from tsunami_mice.sites.site import Footprint, Site
from tsunami_mice.sources.base import POSITION, BedAt, Conditions, Event
from tsunami_mice.sources.mass import LEVEL, Mass, along_and_across, downhill_at
from volna_io import GaussianSlide

if TYPE_CHECKING:
    from tsunami_mice.sites.terrain import Terrain

_POSITIVE = {"length": "m", "width": "m", "thickness": "m", "distance": "m", "speed": "m/s"}
# The bed's speed is constant between knots. With this many it steps by under 3% of its peak.
_KNOTS = 129
_MARGIN = 0.6  # lengths from the centre, where the slide has under a quarter of its thickness
_DIRECTION_STEP = 10  # degrees; a chord between two such tracks is within 0.4% of their arc
_UPHILL = 0.1  # of the depth; a smaller rise may be only a rough bed
_POSITIONS_ACROSS = 7  # of a range, at which the slope is looked at


class Slide(Mass):
    """A number fixes a parameter, and a range [low, high] makes it an input of the study."""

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

    key: ClassVar[str] = "coast.slide"
    units: ClassVar[dict[str, str]] = {**POSITION, "direction": "degrees", **_POSITIVE}
    positive: ClassVar[tuple[str, ...]] = tuple(_POSITIVE)

    def track(self, parameters: Mapping[str, float], frame: Frame) -> np.ndarray:
        """Where the centre starts and stops, in the mesh's metres: shape (2, 2)."""
        position = self._position(parameters)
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
        position = self._position(parameters)
        start = frame.to_metres(position)
        east, north = downhill_at(start, math.sqrt(parameters["length"] * parameters["width"]) / 2, bed_at)
        if math.hypot(east, north) < LEVEL:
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

    def footprint(self, terrain: Terrain, conditions: Conditions) -> Footprint:
        frame = terrain.frame
        self._starts(terrain)
        tracks = self.extreme_tracks(frame, terrain.bed_at)
        terrain.check_inside("coast.slide can travel (see its distance and direction)", tracks[:, 1])
        typical = self.track(self.settled(self.middle(), frame, terrain.bed_at), frame)
        _check_descent(*terrain.bed_at(typical))
        sizes = [*self.limits("length"), *self.limits("width")]
        return Footprint(tracks.reshape(-1, 2), _MARGIN * max(sizes), min(sizes), typical)

    def doubts(
        self, parameters: Mapping[str, float], frame: Frame, bed_at: BedAt, conditions: Conditions
    ) -> Iterator[str]:
        start, middle, end = -bed_at(self._along(parameters, frame, 3))
        yield from self._on_land("starts", start)
        yield from self._on_land("stops", end)
        yield from self._too_thick(parameters["thickness"], [start, middle, end])
        yield from self._too_short(min(parameters["length"], parameters["width"]), middle, conditions)
        end_time = conditions.end_time
        if (duration := math.pi * parameters["distance"] / (2 * parameters["speed"])) > end_time:
            yield (
                f"coast.slide has not finished: it takes {duration:.0f} s, "
                f"but coast.end_time is {end_time:g} s"
            )

    def mesh_doubts(self, parameters: Mapping[str, float], site: Site) -> Iterator[str]:
        size = min(parameters["length"], parameters["width"])
        return self._too_few_cells(size, self._along(parameters, site.frame, 9), site)

    def event(self, parameters: Mapping[str, float], site: Site, conditions: Conditions) -> Event:
        """A Gaussian hump whose speed is half a sine wave: from rest, to its top speed, to rest."""
        start, end = self._start_on_mesh(parameters, site), self.track(parameters, site.frame)[1]
        distance, half_length = parameters["distance"], parameters["length"] / 2
        along, across = along_and_across(site.mesh.nodes - start, end - start)
        phase = np.linspace(0, np.pi, _KNOTS)
        motion = GaussianSlide(
            amplitude=parameters["thickness"] * np.exp(-((2 * across / parameters["width"]) ** 2)),
            position=along / half_length,
            times=phase * distance / (2 * parameters["speed"]),
            travel=distance / 2 * (1 - np.cos(phase)) / half_length,
        )
        return Event(motion)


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
