"""A case: everything that a shallow-water code needs, in no code's terms. SI units, z upward."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

from volna_io._checks import (
    FormatError,
    check_array,
    check_node_indices,
    check_positive,
    check_times,
    check_uniform_or_by_cell,
)


@dataclass(frozen=True)
class Mesh:
    """Triangles, and named stretches of their boundary. Indices count from 0."""

    nodes: np.ndarray  # (nodes, 2) m
    triangles: np.ndarray  # (cells, 3), anticlockwise
    tagged_edges: dict[str, np.ndarray] = field(default_factory=dict)  # tag -> (edges, 2) nodes

    def __post_init__(self) -> None:
        check_array("nodes", self.nodes, None, 2)
        check_node_indices("triangles", self.triangles, 3, len(self.nodes))
        if not len(self.triangles):
            raise FormatError("the mesh has no triangles")
        if (flipped := np.flatnonzero(self.areas <= 0)).size:
            raise FormatError(f"triangle {flipped[0]} is clockwise or has no area ({flipped.size} in all)")
        for tag, edges in self.tagged_edges.items():
            check_node_indices(f"the edges tagged '{tag}'", edges, 2, len(self.nodes))

    @property
    def centroids(self) -> np.ndarray:
        return self.cell_means(self.nodes)

    @property
    def areas(self) -> np.ndarray:
        return _signed_areas(self.nodes, self.triangles)

    def cell_means(self, node_values: np.ndarray) -> np.ndarray:
        return node_values[self.triangles].mean(axis=1)

    @property
    def sides(self) -> np.ndarray:
        """(3 * cells, 2) nodes of each triangle's three sides in turn, with the triangle on their left."""
        return self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)

    @cached_property
    def _boundary_sides(self) -> np.ndarray:
        _, first, counts = np.unique(self.edge_keys(self.sides), return_index=True, return_counts=True)
        return np.sort(first[counts == 1])

    @property
    def boundary_edges(self) -> np.ndarray:
        """(edges, 2) those of ``sides`` that no other triangle shares."""
        return self.sides[self._boundary_sides]

    @property
    def boundary_cells(self) -> np.ndarray:
        """(edges,) the triangle that has each of ``boundary_edges``."""
        return self._boundary_sides // 3

    def on_boundary(self, tags: Iterable[str]) -> np.ndarray:
        """(edges,) whether each of ``boundary_edges`` has one of the tags."""
        tagged = np.concatenate([np.empty((0, 2), dtype=int), *(self.tagged_edges[tag] for tag in tags)])
        return np.isin(self.edge_keys(self.boundary_edges), self.edge_keys(tagged))

    def edge_keys(self, edges: np.ndarray) -> np.ndarray:
        """One whole number for each pair of nodes, the same in either direction."""
        edges = np.asarray(edges, dtype=np.int64)
        return edges.min(axis=1) * len(self.nodes) + edges.max(axis=1)

    def locate(self, point: tuple[float, float]) -> tuple[int, np.ndarray] | None:
        """The triangle that holds a point and the weights of its three nodes; None outside the mesh."""
        x, y = (self.nodes - point).T
        x, y = x[self.triangles], y[self.triangles]
        weights = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
        weights = weights / weights.sum(axis=1, keepdims=True)
        cell = int(weights.min(axis=1).argmax())
        return (cell, weights[cell]) if weights[cell].min() > -1e-7 else None


def _signed_areas(nodes: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    first, second = (nodes[triangles[:, corner]] - nodes[triangles[:, 0]] for corner in (1, 2))
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


@dataclass(frozen=True)
class GaussianSlide:
    """A travelling hump: ``amplitude * exp(-(position - travel(t))**2)`` is added to the bed.

    ``travel`` is linear between ``times`` and constant beyond them.
    """

    amplitude: np.ndarray  # (nodes,) m
    position: np.ndarray  # (nodes,) along the track, in slide lengths
    times: np.ndarray  # (knots,) s
    travel: np.ndarray  # (knots,) in slide lengths

    def _check(self, nodes: int) -> None:
        check_array("the slide's amplitude", self.amplitude, nodes)
        check_array("the slide's position", self.position, nodes)
        check_array("the slide's travel", self.travel, check_times("the slide's times", self.times))

    def uplift(self, time: float) -> np.ndarray:
        return self.amplitude * np.exp(-((self.position - np.interp(time, self.times, self.travel)) ** 2))


@dataclass(frozen=True)
class BedSnapshots:
    """Uplift of the bed, linear between ``times`` and constant beyond them."""

    times: np.ndarray  # (knots,) s
    uplifts: np.ndarray  # (knots, nodes) m

    def _check(self, nodes: int) -> None:
        check_array("the bed's uplifts", self.uplifts, check_times("the bed's times", self.times), nodes)

    def uplift(self, time: float) -> np.ndarray:
        knot = float(np.interp(time, self.times, np.arange(len(self.times))))
        before = int(knot)
        after = min(before + 1, len(self.times) - 1)
        return self.uplifts[before] + (knot - before) * (self.uplifts[after] - self.uplifts[before])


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
    bed_motion: GaussianSlide | BedSnapshots | None = None
    initial_surface: np.ndarray | float = 0.0  # (cells,) m; dry where the bed at t = 0 is higher
    initial_velocity: np.ndarray | None = None  # (cells, 2) m/s
    boundaries: dict[str, Boundary] = field(default_factory=dict)  # by tag; all other edges are walls
    manning: np.ndarray | float = 0.0  # (cells,) s m^(-1/3)
    gauges: dict[str, tuple[float, float]] = field(default_factory=dict)  # name -> (x, y) m
    gauge_interval: float | None = None  # s; None records every time step
    gravity: float = 9.81  # m/s²
    crs: str = ""  # PROJ string or WKT of x and y, where they are map coordinates
    inputs: dict[str, float] = field(default_factory=dict)  # the scenario, for provenance

    def __post_init__(self) -> None:
        nodes, cells = len(self.mesh.nodes), len(self.mesh.triangles)
        check_array("bed", self.bed, nodes)
        check_positive("end_time", self.end_time)
        check_positive("gravity", self.gravity)
        check_uniform_or_by_cell("initial_surface", self.initial_surface, cells)
        if (check_uniform_or_by_cell("manning", self.manning, cells) < 0).any():
            raise FormatError("manning must not be negative")
        if self.bed_motion is not None:
            self.bed_motion._check(nodes)
        if self.initial_velocity is not None:
            check_array("initial_velocity", self.initial_velocity, cells, 2)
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

    def bed_at(self, time: float) -> np.ndarray:
        """(nodes,) m."""
        return self.bed if self.bed_motion is None else self.bed + self.bed_motion.uplift(time)

    def sea_level(self, tags: Iterable[str]) -> float:
        """The still level beyond open boundaries, m: the median initial surface of the wet cells at them.

        Where all those cells are dry it lies at the lowest bed, so that no water comes in.
        """
        cells = self.mesh.boundary_cells[self.mesh.on_boundary(tags)]
        cells = cells[self.initial_depth()[cells] > 0]
        surface = np.broadcast_to(self.initial_surface, len(self.mesh.triangles))
        return float(np.median(surface[cells]) if cells.size else self.bed_at(0.0).min())

    def gauge_cells(self) -> np.ndarray:
        """(gauges,) the triangle that holds each."""
        found = (self.mesh.locate(point) for point in self.gauges.values())
        return np.array([place[0] for place in found if place], dtype=int)

    def initial_depth(self) -> np.ndarray:
        """(cells,) m of water over each cell's mean bed; 0 where dry."""
        return np.maximum(self.initial_surface - self.mesh.cell_means(self.bed_at(0.0)), 0.0)
