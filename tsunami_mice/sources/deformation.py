"""A motion of the bed that was worked out elsewhere."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Parameter
from tsunami_mice.sites.bathymetry import digest, locate
from tsunami_mice.sites.frame import Frame, transform
from tsunami_mice.sites.settings import GridSettings, Unit
from tsunami_mice.sites.site import Site
from tsunami_mice.sources._fault.rupture import SHORTEST_RISE
from tsunami_mice.sources._fault.space import Space
from tsunami_mice.sources.base import BedAt, Conditions, Event
from tsunami_mice.sources.tectonic import Tectonic, sparse

if TYPE_CHECKING:
    from tsunami_mice.readers._deformation import Frames
    from tsunami_mice.sites.layers import Layer

_DEGREES = "EPSG:4326"
_GREATEST = 100.0  # m; no earthquake has moved the ground a third as far up
_FAINT = 0.01  # of the greatest uplift
_STEP_AT_THE_RIM = 0.1  # of the greatest uplift. More there makes a wave of its own.


@lru_cache(maxsize=2)
def _read(path: Path, _: str, *options: object) -> Frames:
    reader = import_module("tsunami_mice.readers._deformation")  # slow to import, and every step loads this
    frames: Frames = reader.read_deformation(path, *options)
    return frames


def _extremes(frames: Frames) -> np.ndarray:
    """At each point of the grid, the uplift that is farthest from 0."""
    extremes = frames.uplifts[0].elevation
    for grid in frames.uplifts[1:]:
        extremes = np.where(np.abs(grid.elevation) > np.abs(extremes), grid.elevation, extremes)
    return extremes


class Deformation(GridSettings, Tectonic):
    """GeoClaw's dtopo, netCDF with or without times, or any one grid of uplift, such as a GeoTIFF."""

    scale: Parameter = 1.0
    """A factor on the uplift. A range makes it an input of the study."""
    rise_time: Parameter | None = None
    """For a single grid: how long the bed takes to get there, s. By default a second."""
    unit: Unit | None = None
    """Of the uplift, if the file does not say and it is not metres."""

    key: ClassVar[str] = "coast.deformation"
    units: ClassVar[dict[str, str]] = {"scale": "", "rise_time": "s"}

    @classmethod
    def check_value(cls, name: str, value: float) -> None:
        super().check_value(name, value)
        if name == "rise_time" and value <= 0:
            raise ValueError(f"{value:g} is not above 0")

    @property
    def in_degrees(self) -> None:
        return None

    def files(self) -> dict[tuple[str, ...], Path]:
        return {("file",): locate(self.file)}

    def _frames(self, conditions: Conditions) -> Frames:
        path = locate(self.file)
        frames = _read(path, digest(path), conditions.in_degrees, self.crs, self.variable, self.unit)
        if len(frames.uplifts) > 1 and self.rise_time is not None:
            raise UserError(f"{self.key}.rise_time has no effect, since {path} has its own times")
        return frames

    def centre(self, conditions: Conditions) -> np.ndarray | None:
        frames = self._frames(conditions)
        if not (conditions.in_degrees and (grid := frames.uplifts[0]).crs):
            return None
        sizes = np.abs(_extremes(frames))
        rows, columns = np.nonzero(sizes > _FAINT * sizes.max())
        positions = transform(np.c_[grid.x[columns], grid.y[rows]], grid.crs, _DEGREES)
        areas = np.cos(np.radians(positions[:, 1])) if grid.degrees else 1
        space = Space(Frame(_DEGREES, _DEGREES), in_degrees=True)
        middle = np.average(space.of_positions(positions), axis=0, weights=areas * sizes[rows, columns] ** 2)
        return np.asarray(space.to_points(middle[None])[0])

    def _layer(self, frames: Frames, values: np.ndarray, frame: Frame) -> Layer:
        grid = frames.uplifts[0]
        if grid.degrees and not frame.metres:
            raise UserError(
                f"{self.file} is in degrees, and the bathymetry names no projection; set coast.crs"
            )
        crs = grid.crs if grid.crs and frame.metres else frame.positions
        layer: Layer = import_module("tsunami_mice.sites.layers").Layer(
            replace(grid, elevation=values, crs=crs), frame.metres
        )
        return layer

    def _surroundings(
        self, parameters: Mapping[str, float], frame: Frame, conditions: Conditions
    ) -> np.ndarray:
        frames = self._frames(conditions)
        sizes = np.abs(_extremes(frames))
        layer = self._layer(frames, sizes, frame)
        if (rim := sizes[layer.rim()].max()) > _STEP_AT_THE_RIM * sizes.max():
            warnings.warn(
                f"{self.file} ends where the bed still moves by {rim:.2g} m, which makes a false wave",
                stacklevel=2,
            )
        moved, margin = layer.to_metres(*np.nonzero(sizes > _FAINT * sizes.max())), 2 * layer.spacing
        return np.array([moved.min(axis=0) - margin, moved.max(axis=0) + margin])

    def _greatest_uplift(
        self, parameters: Mapping[str, float], points: np.ndarray, frame: Frame, conditions: Conditions
    ) -> np.ndarray:
        frames = self._frames(conditions)
        layer = self._layer(frames, _extremes(frames), frame)
        return parameters["scale"] * np.where(layer.holds(points), layer.at(points), 0)

    def _times(self, parameters: Mapping[str, float], frames: Frames) -> np.ndarray:
        """With one more in front, at which the bed has yet to move, if the first grid is not all zeros."""
        times = np.zeros(1) if frames.times is None else frames.times
        if not frames.uplifts[0].elevation.any():
            return times
        rise = min(parameters.get("rise_time", SHORTEST_RISE), np.diff(times).min(initial=np.inf) / 2)
        first = max(times[0], rise)
        return np.r_[first - rise, first, times[1:]]

    def event(self, parameters: Mapping[str, float], site: Site, conditions: Conditions) -> Event:
        frames, nodes = self._frames(conditions), site.mesh.nodes
        times, layer = self._times(parameters, frames), self._layer(frames, _extremes(frames), site.frame)
        (x, y), factor = layer.own(nodes), parameters["scale"] * layer.holds(nodes)
        grids = [None] * (len(times) - len(frames.uplifts)) + frames.uplifts
        uplifts = (factor * (grid.elevation_at(x, y) if grid else 0) for grid in grids)
        return Event(sparse(times, uplifts, abs(parameters["scale"]) * np.abs(layer.grid.elevation).max()))

    def remarks(self, parameters: Mapping[str, float], conditions: Conditions) -> list[str]:
        frames = self._frames(conditions)
        uplift, end = parameters["scale"] * _extremes(frames), self._times(parameters, frames)[-1]
        return [f"The bed moves by {uplift.min():+.3g} to {uplift.max():+.3g} m, within {end:.4g} s."]

    def doubts(
        self, parameters: Mapping[str, float], frame: Frame, bed_at: BedAt, conditions: Conditions
    ) -> Iterator[str]:
        frames = self._frames(conditions)
        if (greatest := abs(parameters["scale"]) * np.abs(frames.uplifts[-1].elevation).max()) > _GREATEST:
            yield f"{self.key} moves the bed by {greatest:.3g} m; check its unit, and that it is an uplift"
        yield from self._unfinished(self._times(parameters, frames)[-1], conditions)
