"""Meshes of rectangles, as (nodes, triangles)."""

import numpy as np
from scipy.spatial import Delaunay


def regular(x, y):
    """Each rectangle of the grid cut in two, with diagonals that alternate like a chessboard."""
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2).astype(float)
    number = np.arange(len(nodes)).reshape(len(x), len(y))
    corners = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=-1)
    odd = np.indices(corners.shape[:2]).sum(axis=0) % 2 == 1
    corners[odd] = np.roll(corners[odd], 1, axis=-1)
    return nodes, corners[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def irregular(x, y, seed=0, jitter=0.3):
    """A Delaunay mesh of an even grid whose nodes are each moved by up to ``jitter`` spacings."""
    nodes, _ = regular(x, y)
    inside = (nodes > nodes[0]) & (nodes < nodes[-1])
    spacing = np.array([x[1] - x[0], y[1] - y[0]])
    nodes += inside * spacing * np.random.default_rng(seed).uniform(-jitter, jitter, nodes.shape)
    return nodes, Delaunay(nodes / spacing).simplices


def centroids(nodes, triangles):
    return nodes[triangles].mean(axis=1)


def areas(nodes, triangles):
    first, second = (nodes[triangles[:, corner]] - nodes[triangles[:, 0]] for corner in (1, 2))
    return np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


def edges_at(nodes, x):
    """The edges along the side of the rectangle at this x."""
    side = np.flatnonzero(nodes[:, 0] == x)
    side = side[np.argsort(nodes[side, 1])]
    return np.column_stack([side[:-1], side[1:]])
