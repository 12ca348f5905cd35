"""Small problems that several test files share."""

import numpy as np
from scipy.spatial import Delaunay

from benchmarks.verification import meshes

GRAVITY = 9.81


def channel(length=100.0, columns=200, rows=2):
    """Square cells cut in two, along x from 0."""
    return meshes.regular(np.linspace(0, length, columns + 1), np.arange(rows + 1) * length / columns)


def square(side=10.0, columns=20, seed=0):
    return meshes.irregular(*[np.linspace(0, side, columns + 1)] * 2, seed=seed)


def flat(nodes, depth=1.0):
    return np.full(len(nodes), -depth)


def rough_basin(seed, stretch=1.0, slivers=False, relief=1.0):
    """Nodes, triangles of either orientation, and a random bed of which about a third is above 0."""
    random = np.random.default_rng(seed)
    if slivers:
        nodes = random.uniform(0, 8, (50, 2))
        triangles = Delaunay(nodes).simplices
    else:
        nodes, triangles = meshes.irregular(np.arange(9.0), np.arange(9.0), seed, jitter=0.45)
    flipped = random.random(len(triangles)) < 0.5
    triangles[flipped] = triangles[flipped, ::-1]
    return nodes * [stretch, 1], triangles, relief * random.uniform(-1, 0.5, len(nodes))
