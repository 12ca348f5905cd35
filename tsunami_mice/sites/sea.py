"""Tells the sea from low land that it does not reach."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from tsunami_mice.sites.layers import Layer
from tsunami_mice.sites.terrain import Terrain
from volna_io import Mesh

_SEA = 0  # among the numbers of basins
# Little land lies deeper: the lowest polders are at 7 m. A deeper basin at the region's edge is likelier
# a part of the sea that joins the rest beyond it.
_LOWEST_LAND = -15.0  # m
_WORTH_A_DIKE = 12  # nodes; a smaller hollow that the mesh joins to the sea is left as part of it
_CREST_SAMPLES = 65  # along an edge
_LEAST_CREST = 0.01  # m


def wet_edges(mesh: Mesh, bed: np.ndarray) -> np.ndarray:
    """(edges, 2). Neighbours pass along their common edge in opposite senses, so no pair comes twice."""
    return mesh.sides[(bed[mesh.sides] < 0).all(axis=1)]


def _on_mesh(mesh: Mesh, bed: np.ndarray) -> np.ndarray:
    """A number for each node, which those share that water joins."""
    edges, count = wet_edges(mesh, bed), len(bed)
    return connected_components(coo_matrix((np.ones(len(edges)), tuple(edges.T)), (count, count)), False)[1]


def _labels_at(layer: Layer, labels: np.ndarray, points: np.ndarray) -> np.ndarray:
    """That of any wet point of the grid around each, which all have one; 0 among dry ones."""
    x, y = layer.own(points)
    column = np.searchsorted(layer.grid.x, x).clip(1, len(layer.grid.x) - 1)
    row = np.searchsorted(layer.grid.y, y).clip(1, len(layer.grid.y) - 1)
    return np.max([labels[row - down, column - left] for down in (0, 1) for left in (0, 1)], axis=0)


def _surveyed(terrain: Terrain, nodes: np.ndarray, afloat: np.ndarray, ashore: np.ndarray) -> np.ndarray:
    """The basin of each node by the grids, which see inlets and dikes that the mesh may not."""
    found: list[tuple[Layer, np.ndarray]] = []

    def basins(points: np.ndarray) -> np.ndarray:
        numbers = np.full(len(points), -1)
        for index, (layer, labels) in enumerate(found):
            on = layer.holds(points) if index else np.ones(len(points), bool)
            numbers[on] = _labels_at(layer, labels, points[on]) - 1
        return numbers

    first = 2
    for layer in terrain.layers:
        bed, (rows, columns) = layer.grid.elevation, layer.rim()
        labels, count = ndimage.label(bed < 0, np.ones((3, 3)))
        rim = labels[rows, columns]
        if found:
            joined = rim[basins(layer.to_metres(rows, columns)) == _SEA]
        else:
            joined = np.intersect1d(rim, labels[bed < _LOWEST_LAND])
        joined = np.setdiff1d(joined, _labels_at(layer, labels, ashore[layer.holds(ashore)]))
        numbers = first + np.arange(count + 1, dtype=labels.dtype)
        numbers[joined] = numbers[_labels_at(layer, labels, afloat[layer.holds(afloat)])] = 1 + _SEA
        numbers[0], first = 0, first + count + 1
        found.append((layer, numbers[labels]))
    return basins(nodes)


def _nearest_nodes(mesh: Mesh, among: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.array(
        [among[np.linalg.norm(mesh.nodes[among] - point, axis=1).argmin()] for point in points], int
    )


def _with_dikes(terrain: Terrain, mesh: Mesh, bed: np.ndarray, polder: np.ndarray) -> np.ndarray:
    """The bed, with a node raised to the crest wherever an edge steps over a dike."""
    edges = wet_edges(mesh, bed)
    if not len(edges := edges[polder[edges].sum(axis=1) == 1]):
        return bed
    crossing = terrain.bed_at(np.linspace(mesh.nodes[edges[:, 0]], mesh.nodes[edges[:, 1]], _CREST_SAMPLES))
    nearer = edges[np.arange(len(edges)), 2 * crossing.argmax(axis=0) // _CREST_SAMPLES]
    raised = bed.copy()
    np.maximum.at(raised, nearer, np.maximum(crossing.max(axis=0), _LEAST_CREST))
    warnings.warn(
        f"the mesh is too coarse for the bank that keeps the sea off low land near "
        f"{terrain.frame.describe(mesh.nodes[nearer[0]])}, so {len(set(nearer))} nodes were raised "
        "to its crest; it may flood too easily unless the cells there are smaller",
        stacklevel=2,
    )
    return raised


def find_low_land(
    terrain: Terrain, mesh: Mesh, bed: np.ndarray, afloat: np.ndarray, ashore: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bed with its dikes whole, and which cells have low ground that the sea does not reach.

    The sea is what holds any of the points ``afloat``. A basin with one ``ashore`` is not taken for it.
    """
    if not (wet := np.flatnonzero(bed < 0)).size:
        return bed, np.zeros(len(mesh.triangles), bool)
    afloat, ashore = (points[terrain.bed_at(points) < 0] for points in (afloat, ashore))
    afloat = afloat if len(afloat) else mesh.nodes[[bed.argmin()]]
    is_sea = np.zeros(len(bed), bool)
    if terrain.layers:
        basins = np.where(bed < 0, _surveyed(terrain, mesh.nodes, afloat, ashore), -1)
        numbers, counts = np.unique(basins[basins > _SEA], return_counts=True)
        worthy = np.union1d(numbers[counts >= _WORTH_A_DIKE], basins[_nearest_nodes(mesh, wet, ashore)])
        bed, is_sea = (
            _with_dikes(terrain, mesh, bed, (basins > _SEA) & np.isin(basins, worthy)),
            basins == _SEA,
        )
    else:
        is_sea[_nearest_nodes(mesh, wet, afloat)] = True
    joined = _on_mesh(mesh, bed)
    low = (bed < 0) & ~np.isin(joined, joined[is_sea])
    if (deepest := np.where(low, bed, 0)).min() < _LOWEST_LAND:
        warnings.warn(
            f"the basin at {terrain.frame.describe(mesh.nodes[deepest.argmin()])} starts dry, since no water "
            f"joins it to the sea, though it is {-deepest.min():.3g} m deep; if it holds water, set "
            "coast.initial_water to 'everywhere'",
            stacklevel=2,
        )
    return bed, low[mesh.triangles].any(axis=1)
