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


def stepped_basin(seed):
    """A sea 100 m deep with shelves, reefs, pits or islands, some a hundred thousand times shallower."""
    random = np.random.default_rng(seed)
    nodes, triangles, _ = rough_basin(seed, random.choice([1.0, 5.0]), slivers=seed % 3 == 0)
    shallow, count = 10 ** -random.uniform(0.5, 5), len(nodes)
    depths = [
        np.where((nodes - nodes.mean(axis=0)) @ random.normal(size=2) > 0, shallow, 1),
        shallow ** random.random(count),
        np.where(random.random(count) < random.uniform(0.1, 0.9), shallow, 1),
        np.where(
            random.random(count) < 0.5, random.choice([-1, -0.01, 0, shallow], count), random.random(count)
        ),
    ]
    return 50 * nodes, triangles, -100 * depths[seed % 4]


def all_sides(nodes):
    """The edges around a rectangle whose corner is the origin."""
    return np.concatenate(
        [
            meshes.edges_at(turned, end)
            for turned in (nodes, nodes[:, ::-1])
            for end in (0, turned[:, 0].max())
        ]
    )
