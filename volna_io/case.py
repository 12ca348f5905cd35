"""A case: everything that a shallow-water code needs, in no code's terms. SI units, z upward."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np

from volna_io._checks import (
    FormatError,
    check_array,
    check_positive,
    check_times,
    check_uniform_or_by_cell,
)
from volna_io._mesh import Mesh
from volna_io._motion import BedMotion, BedSnapshots, GaussianSlide
from volna_io._sea import Water

__all__ = ["BedSnapshots", "Boundary", "Case", "GaussianSlide", "Mesh"]


@dataclass(frozen=True)
class Boundary:
    """A wall, a non-reflecting edge, or a surface prescribed up to the last of ``times`` and open after."""

    kind: Literal["wall", "open", "wave"] = "wall"
    times: np.ndarray | None = None  # s
    elevations: np.ndarray | None = None  # m

    def __post_init__(self) -> None:
        if self.kind == "wave":
            check_array("a wave's elevations", self.elevations, check_times("a wave's times", self.times))
        elif self.kind not in ("wall", "open"):
            raise FormatError(f"a boundary is a wall, open or a wave, not '{self.kind}'")
        elif self.times is not None or self.elevations is not None:
            raise FormatError(f"only a wave boundary takes times and elevations; this one is '{self.kind}'")


@dataclass(frozen=True)
class Case:
    """The bed at time t is ``bed + bed_motion.uplift(t)``; moving it keeps the water's depth.

    Making one with wrong shapes or values raises ``FormatError``.
    """

    mesh: Mesh
    bed: np.ndarray  # (nodes,) m
    end_time: float  # s
    bed_motion: BedMotion | None = None
    initial_surface: np.ndarray | float = 0.0  # (cells,) m; dry where the bed at t = 0 is higher
    initial_velocity: np.ndarray | None = None  # (cells, 2) m/s
    boundaries: dict[str, Boundary] = field(default_factory=dict)  # by tag; all other edges are walls
    manning: np.ndarray | float = 0.0  # (cells,) s m^(-1/3)
    gauges: dict[str, tuple[float, float]] = field(default_factory=dict)  # name -> (x, y) m
    gauge_interval: float | None = None  # s; None records every time step
    gravity: float = 9.81  # m/s²
    crs: str = ""  # PROJ string or WKT of x and y, where they are map coordinates
    inputs: dict[str, float] = field(default_factory=dict)  # the scenario, for provenance
    map_scale: np.ndarray | None = (
        None  # (nodes,) on a curved Earth: a conformal map's lengths over true ones
    )
    coriolis: np.ndarray | None = None  # (cells,) 1/s

    def __post_init__(self) -> None:
        nodes, cells = len(self.mesh.nodes), len(self.mesh.triangles)
        check_array("bed", self.bed, nodes)
        check_positive("end_time", self.end_time)
        check_positive("gravity", self.gravity)
        check_uniform_or_by_cell("initial_surface", self.initial_surface, cells)
        if (check_uniform_or_by_cell("manning", self.manning, cells) < 0).any():
            raise FormatError("manning must not be negative")
        if self.bed_motion is not None:
            if not isinstance(self.bed_motion, BedMotion):
                raise FormatError(f"bed_motion must be a volna_io.BedMotion, not {type(self.bed_motion)}")
            self.bed_motion._check(nodes)
        if self.initial_velocity is not None:
            check_array("initial_velocity", self.initial_velocity, cells, 2)
        if self.map_scale is not None:
            check_positive("map_scale", check_array("map_scale", self.map_scale, nodes).min())
        if self.coriolis is not None:
            check_array("coriolis", self.coriolis, cells)
        if self.gauge_interval is not None:
            check_positive("gauge_interval", self.gauge_interval)
        for name, value in self.inputs.items():
            check_array(f"the input '{name}'", value)
        for name, point in self.gauges.items():
            check_array(f"gauge '{name}'", point, 2)
            if self.mesh.locate(point) is None:
                raise FormatError(f"gauge '{name}' at ({point[0]:g}, {point[1]:g}) is outside the mesh")
        self._check_boundaries()

    def _check_boundaries(self) -> None:
        mesh = self.mesh
        for tag in self.boundaries:
            if tag not in mesh.tagged_edges:
                known = ", ".join(mesh.tagged_edges) or "none"
                raise FormatError(f"no edges are tagged '{tag}'; the mesh's tags are: {known}")
            if not np.isin(mesh.edge_keys(mesh.tagged_edges[tag]), mesh.edge_keys(mesh.boundary_edges)).all():
                raise FormatError(f"some edges tagged '{tag}' are not on the mesh's boundary")
        for (first, one), (second, other) in combinations(self.boundaries.items(), 2):
            same = one.kind == other.kind != "wave"
            if not same and (mesh.on_boundary([first]) & mesh.on_boundary([second])).any():
                raise FormatError(f"the boundaries '{first}' and '{second}' share an edge")

    @property
    def format_version(self) -> int:
        """The lowest of a file that can hold it."""
        is_flat = self.map_scale is None and self.coriolis is None
        return max(1 if is_flat else 2, self.bed_motion._format_version if self.bed_motion else 1)

    def cell_scales(self) -> np.ndarray:
        """(cells,) lengths on the mesh over true ones."""
        return self.mesh.cell_means(np.ones(len(self.bed)) if self.map_scale is None else self.map_scale)

    def bed_at(self, time: float) -> np.ndarray:
        """(nodes,) m."""
        return self.bed if self.bed_motion is None else self.bed + self.bed_motion.uplift(time)

    def sea_beyond(self, tags: Iterable[str]) -> np.ndarray:
        """(edges, 3) the level, m, and velocity, m/s, of the sea outside ``mesh.on_boundary(tags)``.

        It is the median along each wet stretch at the start, unless a wave lies there. Outside a dry edge
        there is no sea, and the level is -inf.
        """
        state = np.zeros((len(self.mesh.triangles), 3))
        state[:, 0] = self.initial_surface
        if self.initial_velocity is not None:
            state[:, 1:] = self.initial_velocity
        return Water(self.mesh, state, self.initial_depth(), self.gravity).beyond(self.mesh.on_boundary(tags))

    def sea_level(self, tags: Iterable[str]) -> float:
        """One level for the sea beyond open boundaries, m: the median of ``sea_beyond``.

        Where all their cells are dry it lies at the lowest bed, so that no water comes in.
        """
        levels = self.sea_beyond(tags)[:, 0]
        levels = levels[np.isfinite(levels)]
        return float(np.median(levels) if levels.size else self.bed_at(0.0).min())

    def gauge_cells(self) -> np.ndarray:
        """(gauges,) the triangle that holds each."""
        found = (self.mesh.locate(point) for point in self.gauges.values())
        return np.array([place[0] for place in found if place], dtype=int)

    def initial_depth(self) -> np.ndarray:
        """(cells,) m of water over each cell's mean bed; 0 where dry."""
        return np.maximum(self.initial_surface - self.mesh.cell_means(self.bed_at(0.0)), 0.0)
