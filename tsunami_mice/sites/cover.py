"""How much of each cell a polygon of the config covers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsunami_mice.outputs.areas import shares_within
from tsunami_mice.sites.frame import Frame
from volna_io import Mesh


def cover(mesh: Mesh, frame: Frame, polygon: Sequence[tuple[float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's share, and the true area of those that have one, m². The sides are straight on the mesh."""
    shares = shares_within(mesh.nodes[mesh.triangles], frame.to_metres(np.array(polygon, float)))
    areas, held = mesh.areas, shares > 0
    areas[held] /= frame.scale(mesh.centroids[held]) ** 2
    return shares, areas
