"""The sliding mass: its settings, its track, and the bed motion that it makes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Input, Parameter, Settings

if TYPE_CHECKING:
    from tsunami_mice.scenarios.coast._frame import Frame
    from volna_io import GaussianSlide

_POSITIVE = {"length": "m", "width": "m", "thickness": "m", "distance": "m", "speed": "m/s"}
_POSITION = {"longitude": "degrees", "latitude": "degrees", "x": "m", "y": "m"}
_UNITS = {**_POSITION, "direction": "degrees", **_POSITIVE}
# The bed's speed is constant between knots. With this many it steps by under 3% of its peak.
_KNOTS = 129


def _check(name: str, value: float) -> None:
    if not math.isfinite(value):
        raise ValueError(f"{value:g} is not a finite number")
    if name in _POSITIVE and value <= 0:
        raise ValueError(f"{value:g} is not above 0")
    if name == "latitude" and abs(value) > 90:
        raise ValueError(f"{value:g} is not between -90 and 90")


class Slide(Settings):
    """A number fixes a parameter, and a range [low, high] makes it an input of the study."""

    longitude: Parameter | None = None
    """Where the centre of the mass starts. Gauges and the region are then in degrees too."""
    latitude: Parameter | None = None
    x: Parameter | None = None
    """In place of longitude and latitude: the bathymetry's own coordinates, m."""
    y: Parameter | None = None
    direction: Parameter
    """Where it heads, in degrees clockwise from north (or from the y axis)."""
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

    @field_validator(*_UNITS)
    @classmethod
    def _physical(cls, value: Any, info: ValidationInfo) -> Any:
        for end in () if value is None else np.atleast_1d(value):
            _check(str(info.field_name), end)
        return value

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

    def _given(self) -> dict[str, Any]:
        return {name: value for name in _UNITS if (value := getattr(self, name)) is not None}

    def limits(self, name: str) -> tuple[float, float]:
        value = getattr(self, name)
        return value if isinstance(value, tuple) else (value, value)

    def middle(self) -> dict[str, float]:
        return {name: sum(self.limits(name)) / 2 for name in self._given()}

    def inputs(self) -> dict[str, Input]:
        ranges = {name: value for name, value in self._given().items() if isinstance(value, tuple)}
        return {name: Input(low, high, _UNITS[name]) for name, (low, high) in ranges.items()}

    def complete(self, values: Mapping[str, float]) -> dict[str, float]:
        """Every parameter: the inputs from ``values``, and the rest as they are fixed."""
        parameters = self._given() | {name: float(values[name]) for name in self.inputs()}
        for name, value in parameters.items():
            try:
                _check(name, value)
            except ValueError as error:
                raise UserError(f"{name}: {error}") from None
        return parameters

    def track(self, parameters: Mapping[str, float], frame: Frame) -> np.ndarray:
        """Where the centre starts and stops, in the mesh's metres: shape (2, 2)."""
        position = np.array([parameters[name] for name in self._axes])
        start = frame.to_metres(position)
        bearing = frame.north(position) + math.radians(parameters["direction"])
        return np.array(
            [start, start + parameters["distance"] * np.array([np.sin(bearing), np.cos(bearing)])]
        )

    def extreme_tracks(self, frame: Frame) -> np.ndarray:
        """Tracks whose convex hull holds all those of the study: shape (tracks, 2, 2)."""
        low, high = self.limits("direction")
        directions = np.linspace(low, min(high, low + 360), min(math.ceil((high - low) / 10), 36) + 1)
        distance = self.limits("distance")[1]
        east, north = self._axes
        corners = product(sorted(set(self.limits(east))), sorted(set(self.limits(north))), directions)
        return np.array(
            [
                self.track({east: x, north: y, "direction": to, "distance": distance}, frame)
                for x, y, to in corners
            ]
        )


def bed_motion(parameters: Mapping[str, float], track: np.ndarray, nodes: np.ndarray) -> GaussianSlide:
    """A Gaussian hump whose speed is half a sine wave: from rest, to its top speed, to rest."""
    from volna_io import GaussianSlide

    distance, half_length = parameters["distance"], parameters["length"] / 2
    east, north = (track[1] - track[0]) / distance
    along, across = ((nodes - track[0]) @ np.array([[east, north], [north, -east]])).T
    phase = np.linspace(0, np.pi, _KNOTS)
    return GaussianSlide(
        amplitude=parameters["thickness"] * np.exp(-((2 * across / parameters["width"]) ** 2)),
        position=along / half_length,
        times=phase * distance / (2 * parameters["speed"]),
        travel=distance / 2 * (1 - np.cos(phase)) / half_length,
    )
