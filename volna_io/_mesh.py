"""A mesh of triangles, and what can be asked of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from volna_io._checks import FormatError, check_array, check_node_indices

# A point this far outside a triangle, as a share of its height, is on its edge but for rounding.
_ON_THE_EDGE = 1e-7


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

    @classmethod
    def from_faces(
        cls,
        nodes: np.ndarray,
        faces: Iterable[np.ndarray],
        tagged_edges: Mapping[str, np.ndarray],
        numbers: np.ndarray | None = None,
    ) -> tuple[Mesh, np.ndarray]:
        """A mesh of arrays of triangles and quadrangles that turn either way, and which nodes it keeps.

        Faces and edges name their nodes by ``numbers``, or else by counting from 0.
        """
        numbers = np.arange(len(nodes)) if numbers is None else numbers
        blocks = [_halved(nodes, _places(numbers, block)) for block in faces]
        triangles = np.concatenate([np.empty((0, 3), dtype=int), *blocks])
        # MSH 2.2 repeats an element for each physical group that it is in.
        triangles = triangles[np.sort(np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1])]
        kept = np.unique(triangles)
        renumber = np.full(len(nodes), -1)
        renumber[kept] = np.arange(len(kept))
        nodes, triangles = np.ascontiguousarray(nodes[kept]), renumber[triangles]
        clockwise = signed_areas(nodes, triangles) < 0
        triangles[clockwise] = triangles[clockwise][:, [0, 2, 1]]
        edges = {tag: renumber[_places(numbers, pairs)] for tag, pairs in tagged_edges.items()}
        return cls(
            nodes, triangles, {tag: pairs[(pairs >= 0).all(axis=1)] for tag, pairs in edges.items()}
        ), kept

    @property
    def centroids(self) -> np.ndarray:
        return self.cell_means(self.nodes)

    @property
    def areas(self) -> np.ndarray:
        return signed_areas(self.nodes, self.triangles)

    @property
    def node_areas(self) -> np.ndarray:
        """(nodes,) a third of each triangle around it."""
        return np.bincount(self.triangles.ravel(), np.repeat(self.areas / 3, 3), len(self.nodes))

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

    def locate(self, point: tuple[float, float] | np.ndarray) -> tuple[int, np.ndarray] | None:
        """The triangle that holds a point and the weights of its three nodes; None outside the mesh."""
        if not np.isfinite(point).all():
            return None
        x, y = (self.nodes - point).T
        x, y = x[self.triangles], y[self.triangles]
        weights = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
        weights = weights / weights.sum(axis=1, keepdims=True)
        cell = int(weights.min(axis=1).argmax())
        return (cell, weights[cell]) if weights[cell].min() > -_ON_THE_EDGE else None


def _places(numbers: np.ndarray, named: np.ndarray) -> np.ndarray:
    """Where in ``numbers`` each of ``named`` stands."""
    order = np.argsort(numbers, kind="stable")
    ordered = numbers[order]
    if (twice := ordered[1:][np.diff(ordered) == 0]).size:
        raise FormatError(f"two nodes have the number {twice[0]}")
    if (unknown := named[~np.isin(named, ordered)]).size:
        raise FormatError(f"there is no node {unknown[0]}, though an element or a boundary names it")
    return order[np.searchsorted(ordered, named)]


def _halved(nodes: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Cuts each quadrangle along the diagonal that leaves the larger least half, and so lies inside it."""
    if faces.shape[1] == 3:
        return faces
    cuts = faces[:, [[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]]]
    areas = signed_areas(nodes, cuts.reshape(-1, 3)).reshape(-1, 2, 2)
    best = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2).argmax(axis=1)
    return cuts[np.arange(len(faces)), best].reshape(-1, 3)


def signed_areas(nodes: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    first, second = (nodes[triangles[:, corner]] - nodes[triangles[:, 0]] for corner in (1, 2))
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
