"""A rectangle's mesh as the rows of other programs' files. Its west side is the sea's."""

import numpy as np

from tests.tsunami_mice.readers.typed import Habits

PLAIN = Habits("utf-8", "\n", (" ", "."), "strip", "", False)


def _numbered(mesh, seed):
    """Nodes numbered with gaps and in no order, and triangles that turn both ways."""
    random = np.random.default_rng(seed)
    numbers = 1 + 3 * random.permutation(len(mesh.nodes))
    return numbers, numbers[random.permuted(mesh.triangles, axis=1)].tolist()


def _side(mesh, name):
    nodes = np.unique(mesh.tagged_edges[name])
    return nodes[mesh.nodes[nodes, 1].argsort()]


def sms_rows(mesh, z, seed=0):
    numbers, triangles = _numbered(mesh, seed)
    *string, last = numbers[_side(mesh, "west")].tolist()
    return [
        ["MESH2D"],
        *(["E3T", i, *nodes, 1] for i, nodes in enumerate(triangles, 1)),
        *(["ND", *row] for row in np.c_[numbers, mesh.nodes, z].tolist()),
        *(["NS", *string[start : start + 3]] for start in range(0, len(string), 3)),
        ["NS", -last, 1, "sea"],
    ]


def adcirc_rows(mesh, depth, seed=0, land_type=20):
    numbers, triangles = _numbered(mesh, seed)
    sea, land = (numbers[_side(mesh, name), None].tolist() for name in ("west", "east"))
    return [
        ["A bay"],
        [len(triangles), len(numbers), "! NE NP"],
        *np.c_[numbers, mesh.nodes, depth].tolist(),
        *([i, 3, *nodes] for i, nodes in enumerate(triangles, 1)),
        [1, "= Number of open boundaries"],
        [len(sea), "= Total number of open boundary nodes"],
        [len(sea), "= Number of nodes for open boundary 1"],
        *sea,
        [1],
        [len(land)],
        [len(land), land_type, "= Number of nodes for land boundary 1"],
        *land,
    ]
