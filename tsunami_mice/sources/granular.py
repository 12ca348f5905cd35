"""Debris that leaves a scar, spreads as it flows, and settles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from tsunami_mice.errors import UserError
from tsunami_mice.late import late_scipy
from tsunami_mice.settings import NonNegative, Parameter
from tsunami_mice.sites.bathymetry import locate
from tsunami_mice.sites.raster import Raster
from tsunami_mice.sites.settings import Scar, as_section
from tsunami_mice.sites.site import Site
from tsunami_mice.sources.base import POSITION, Conditions
from tsunami_mice.sources.falling import GROUND, MATERIAL, Fall, FallingMass, Rasters
from tsunami_mice.sources.mass import along_and_across

if TYPE_CHECKING:
    from tsunami_mice.sites.terrain import Terrain

_SCAR = "scar"
_COVERED = 0.05  # of its greatest thickness. Where more has lain, it has been.
_SMOOTHING = 0.3  # of a cell's side. Without it, a narrow front would flicker as it passed between the nodes.
_RIM = 3  # points of the raster that are kept around the debris, beyond its smoothing


def _on_mesh(ground: Raster, frames: np.ndarray, track: np.ndarray, site: Site) -> np.ndarray:
    """With the same volume in every frame, since any change of it would be a wave."""
    mesh, cells = site.mesh, site.surface.size_at(track[:: max(len(track) // 8, 1)])
    blur = (
        _SMOOTHING * np.median(cells[np.isfinite(cells)]) / ground.spacing if np.isfinite(cells).any() else 0
    )
    reached, rim = np.argwhere(frames.any(axis=0)), _RIM + math.ceil(4 * blur)
    low, high = np.maximum(reached.min(axis=0) - rim, 0), reached.max(axis=0) + rim + 1
    window = frames[:, low[0] : high[0], low[1] : high[1]]
    part = Raster(ground.origin + ground.spacing * low, ground.spacing, window[0])
    smoothed = late_scipy().ndimage.gaussian_filter(window, (0, blur, blur))
    thickness = np.array([part.holding(frame).at(mesh.nodes, 0.0) for frame in smoothed])
    volumes = thickness @ mesh.node_areas
    if not volumes.all():
        raise UserError(
            "coast.granular_slide slips between the nodes of the mesh; lower coast.mesh.slide_size"
        )
    conserved: np.ndarray = thickness * (frames[0].sum(dtype=float) * ground.spacing**2 / volumes[:, None])
    return conserved


def _spans(scar: Raster) -> np.ndarray:
    """The axes of the paraboloid with the same spread, m; the shorter first."""
    spread = np.cov(scar.points.reshape(-1, 2).T, aweights=scar.values.ravel(), ddof=0)
    spans: np.ndarray = np.sqrt(24 * np.linalg.eigvalsh(spread) + scar.spacing**2)
    return spans


class GranularSlide(FallingMass):
    """Its scar is a paraboloid under an ellipse of its length and width, or else a grid of thickness."""

    scar: Annotated[Scar | None, BeforeValidator(as_section)] = None
    """In place of its length and width. Its position must then be a point within the scar."""
    scale: Parameter | None = None
    """Multiplies that grid's thickness. Or give the volume that it should have."""
    added_mass: NonNegative = 0.0
    """The volume of water that it must set moving, over its own. A thin layer moves hardly any."""
    turbulence: Parameter | None = None
    """Voellmy's ξ, m/s²: a drag of g u² / (ξ × thickness), the water's included. By default none."""

    key: ClassVar[str] = "coast.granular_slide"
    units: ClassVar[dict[str, str]] = {
        **POSITION, "length": "m", "width": "m", "thickness": "m", "volume": "m³", "scale": "",
        **MATERIAL, "turbulence": "m/s²",
    }  # fmt: skip
    positive: ClassVar[tuple[str, ...]] = (*FallingMass.positive, "scale", "turbulence")
    fullness: ClassVar[float] = math.pi / 8
    points_across: ClassVar[int] = 24

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.scar is None:
            self._check_size()
            if self.scale is not None:
                raise ValueError("scale is for a scar that is given as a grid")
        elif self.length or self.width or self.thickness or (self.scale and self.volume):
            raise ValueError(
                "with a scar from a grid, give at most one of scale and volume, and no other size"
            )
        elif any(name in self.inputs() for name in POSITION):
            raise ValueError("a scar from a grid has one place, so its position cannot be a range")
        return self

    def files(self) -> dict[tuple[str, ...], Path]:
        return {("scar", "file"): locate(self.scar.file)} if self.scar else {}

    def _given_rasters(self, terrain: Terrain) -> Rasters:
        if self.scar is None:
            return {}
        read_scar = import_module("tsunami_mice.sites.scar").read_scar  # Grids' libraries are slow to import.
        return {_SCAR: read_scar(self.scar, terrain, self.in_degrees, self._starts(terrain)[0])}

    def _sizes(self, rasters: Rasters) -> tuple[float, float]:
        if self.scar is None:
            return super()._sizes(rasters)
        scar = rasters[_SCAR]
        return float(_spans(scar)[0]), scar.spacing * max(scar.values.shape)

    def _size(self, parameters: Mapping[str, float], rasters: Rasters) -> float:
        return self._sizes(rasters)[0] if self.scar else super()._size(parameters, rasters)

    def _released(self, parameters: Mapping[str, float], start: np.ndarray, rasters: Rasters) -> np.ndarray:
        """The thickness on the ground's raster, with exactly the volume that it should have."""
        ground = rasters[GROUND]
        if self.scar:
            scar = rasters[_SCAR]
            blur = max(ground.spacing / scar.spacing - 1, 0) / 2
            shape = scar.holding(late_scipy().ndimage.gaussian_filter(scar.values, blur)).at(
                ground.points, 0.0
            )
            volume = parameters.get(
                "volume", parameters.get("scale", 1) * scar.values.sum() * scar.spacing**2
            )
        else:
            length, width = parameters["length"], parameters["width"]
            along, across = along_and_across(ground.points - start, self._heading(parameters, start, ground))
            shape = np.maximum(1 - (2 * along / length) ** 2 - (2 * across / width) ** 2, 0)
            volume = self.fullness * length * width * self._thickness(parameters)
        if not shape.any() or np.isnan(ground.values[shape > 0]).any():
            raise UserError(
                f"{self.key}: its scar reaches beyond the bathymetry, or the region taken from it"
            )
        released: np.ndarray = shape * (volume / (shape.sum() * ground.spacing**2))
        return released

    def _fall(
        self, parameters: Mapping[str, float], start: np.ndarray, rasters: Rasters, run: Conditions
    ) -> Fall:
        granular = import_module("shallow_water.granular")  # numba is slow to import.
        ground, released = rasters[GROUND], self._released(parameters, start, rasters)
        material = granular.Material(
            friction=math.tan(math.radians(parameters["friction_angle"])),
            density=parameters["density"] / self.water_density,
            turbulence=parameters.get("turbulence", math.inf),
            added_mass=self.added_mass,
        )
        # The survey includes the debris that has yet to slide.
        deposit = granular.flow(
            ground.values - released, released, ground.spacing, material, run.end_time, run.gravity
        )
        frames, points = deposit.thickness, ground.points
        along_x, along_y = frames.sum(axis=2, dtype=float), frames.sum(axis=1, dtype=float)
        track = (
            np.column_stack([along_x @ points[:, 0, 0], along_y @ points[0, :, 1]])
            / along_x.sum(axis=1)[:, None]
        )
        covered = frames.max(axis=0) > _COVERED * released.max()
        beside_a_wall = ~late_scipy().ndimage.binary_erosion(np.isfinite(ground.values))
        return Fall(
            deposit.times,
            track,
            partial(_on_mesh, ground, frames, track),
            deposit.top_speed,
            deposit.at_rest,
            points[covered & ~late_scipy().ndimage.binary_erosion(covered)],
            bool((covered & beside_a_wall).any()),
        )
