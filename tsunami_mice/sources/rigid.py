"""A block that keeps its shape, and follows the bed downhill until friction stops it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from tsunami_mice.settings import NonNegative, Parameter
from tsunami_mice.sites.raster import Raster
from tsunami_mice.sites.site import Site
from tsunami_mice.sources.base import POSITION, Conditions
from tsunami_mice.sources.falling import GROUND, MATERIAL, Fall, FallingMass, Rasters
from tsunami_mice.sources.mass import OVER_THE_SLIDE, along_and_across, downhill

_STEPS_IN_A_LENGTH = 50  # and in the time that it would take to slide its length from rest
_FRAMES_IN_A_LENGTH = 24  # A line between two such frames is within 0.2% of the hump.
_SPEED_STEP = 0.03  # of its top speed. The bed's speed is constant between frames, and steps by no more.
_FAINTEST = 1e-6  # of its thickness. Less is stored as 0, which takes no room.


class Block(NamedTuple):
    radius: float  # m: of the bed whose slope it feels
    friction: float  # the tangent of its angle
    density: float  # over that of water
    added_mass: float
    drag: float  # 1/m: its coefficient times the block's section, over twice its volume


class Course(NamedTuple):
    times: np.ndarray
    track: np.ndarray
    speeds: np.ndarray  # along the slope
    at_rest: bool
    at_the_edge: bool


def _slowed(velocity: np.ndarray, drag: float, dt: float) -> np.ndarray:
    slowed: np.ndarray = velocity / (1 + drag * dt * np.linalg.norm(velocity))
    return slowed


def slide_down(block: Block, start: np.ndarray, ground: Raster, end_time: float, gravity: float) -> Course:
    """From rest. Only the share of it that is under water is buoyed up, and held back by the water."""
    offsets = block.radius * OVER_THE_SLIDE
    time, place, velocity, dt = 0.0, start, np.zeros(3), 0.0
    times, track, speeds = [time], [place], [0.0]
    while time < end_time:
        if np.isnan(heights := ground.at(place + 0.5 * dt * velocity[:2] + offsets)).any():
            return Course(np.array(times), np.array(track), np.array(speeds), True, True)
        normal, wet = np.append(downhill(heights, offsets), 1.0), (heights < 0).mean()
        normal /= np.linalg.norm(normal)
        inertia = block.density + wet * block.added_mass
        weight, drag = gravity * (block.density - wet) / inertia, wet * block.drag / inertia
        pull, grip = weight * (normal[2] * normal - (0, 0, 1)), weight * normal[2] * block.friction
        if not speeds[-1] and np.linalg.norm(pull) <= grip:
            return Course(np.array(times), np.array(track), np.array(speeds), True, False)
        # The bed turns it without slowing it.
        velocity = velocity - (velocity @ normal) * normal
        velocity *= speeds[-1] / (np.linalg.norm(velocity) or 1)
        quickest = max(speeds[-1], math.sqrt(2 * block.radius * max(np.linalg.norm(pull), grip, 1e-12)))
        dt = min(2 * block.radius / (_STEPS_IN_A_LENGTH * quickest), end_time - time)
        pulled = _slowed(velocity, drag, dt / 2) + dt * pull
        pulled *= max(1 - dt * grip / (np.linalg.norm(pulled) or 1), 0)
        before, velocity = velocity, _slowed(pulled, drag, dt / 2)
        time, place = min(time + dt, end_time), place + 0.5 * dt * (before + velocity)[:2]
        times.append(time)
        track.append(place)
        speeds.append(float(np.linalg.norm(velocity)))
    return Course(np.array(times), np.array(track), np.array(speeds), False, False)


def _frames(course: Course, size: float) -> np.ndarray:
    """The steps at which the bed is stored."""
    travel = np.linalg.norm(np.diff(course.track, axis=0), axis=1) * _FRAMES_IN_A_LENGTH / size
    change = np.abs(np.diff(course.speeds)) / (_SPEED_STEP * course.speeds.max() or 1)
    firsts = np.unique(np.cumsum([0, *np.maximum(travel, change)]).astype(int), return_index=True)[1]
    return np.union1d(firsts, [len(course.times) - 1])


def _hump(
    sizes: tuple[float, float, float], heading: np.ndarray, track: np.ndarray, site: Site
) -> np.ndarray:
    length, width, thickness = sizes
    frames = np.empty((len(track), len(site.mesh.nodes)))
    for frame, centre in zip(frames, track, strict=True):
        along, across = along_and_across(site.mesh.nodes - centre, heading)
        shape = np.exp(-((2 * along / length) ** 2) - (2 * across / width) ** 2)
        frame[:] = thickness * shape * (shape > _FAINTEST)
    return frames


class RigidSlide(FallingMass):
    """A Gaussian hump. Its length and width lie between the points where it has 1/e of its thickness."""

    added_mass: NonNegative = 1.0
    """The volume of water that it must set moving, over its own."""
    drag: Parameter = 1.0
    """The coefficient of the water's drag on its greatest cross-section."""

    key: ClassVar[str] = "coast.rigid_slide"
    units: ClassVar[dict[str, str]] = {
        **POSITION, "length": "m", "width": "m", "thickness": "m", "volume": "m³", **MATERIAL, "drag": ""
    }  # fmt: skip
    fullness: ClassVar[float] = math.pi / 4
    points_across: ClassVar[int] = 8

    @classmethod
    def check_value(cls, name: str, value: float) -> None:
        super().check_value(name, value)
        if name == "drag" and value < 0:
            raise ValueError(f"{value:g} is below 0")

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        self._check_size()
        return self

    def _fall(
        self, parameters: Mapping[str, float], start: np.ndarray, rasters: Rasters, run: Conditions
    ) -> Fall:
        length, width = parameters["length"], parameters["width"]
        block = Block(
            radius=math.sqrt(length * width) / 2,
            friction=math.tan(math.radians(parameters["friction_angle"])),
            density=parameters["density"] / self.water_density,
            added_mass=self.added_mass,
            drag=parameters["drag"] / (math.sqrt(math.pi) * length),
        )
        course = slide_down(block, start, rasters[GROUND], run.end_time, run.gravity)
        kept, heading = _frames(course, min(length, width)), self._heading(parameters, start, rasters[GROUND])
        return Fall(
            course.times[kept],
            course.track[kept],
            partial(_hump, (length, width, self._thickness(parameters)), heading, course.track[kept]),
            float(course.speeds.max()),
            course.at_rest,
            at_the_edge=course.at_the_edge,
        )
