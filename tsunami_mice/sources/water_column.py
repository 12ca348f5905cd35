"""Passes a bed's motion through the water above it, for a simulator without dispersion."""

from __future__ import annotations

import numpy as np

from tsunami_mice.late import late_scipy
from volna_io import BedMotion, BedSnapshots, Mesh

# 1 / cosh(x) is the product of 1 / (1 + x² / μ²) over μ = π/2, 3π/2, ... These are the first three 1 / μ²,
# and the sum of the rest, which is within 0.004 for every x.
_FIRST = [(2 / (odd * np.pi)) ** 2 for odd in (1, 3, 5)]
_FACTORS = [*_FIRST, 0.5 - sum(_FIRST)]
_FAINTEST = 1e-9  # of the greatest uplift. Less is stored as 0, which takes no room.


def through_water_column(
    motion: BedMotion, mesh: Mesh, bed: np.ndarray, map_scale: np.ndarray | None = None
) -> BedSnapshots:
    """Weakens each wavenumber k by 1 / cosh(kh), with the local depth h (Kajiura, 1963).

    Each factor is a diffusion by linear elements, which keeps the volume and leaves dry land alone.
    """
    corners, count = mesh.nodes[mesh.triangles], len(mesh.nodes)
    opposite = np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1)
    depths = np.maximum(-bed[mesh.triangles], 0)
    weights = (depths.min(axis=1) > 0) * depths.mean(axis=1) ** 2 / (4 * mesh.areas)
    links = weights[:, None, None] * (opposite @ opposite.transpose(0, 2, 1))
    ends = np.repeat(mesh.triangles, 3, axis=1).ravel(), np.tile(mesh.triangles, 3).ravel()
    stiffness = late_scipy().sparse.csc_array((links.ravel(), ends), (count, count))
    areas = mesh.node_areas / (1 if map_scale is None else map_scale**2)
    areas[areas == 0] = 1  # a node of no triangle

    snapshots = motion.as_snapshots()
    uplifts = snapshots.uplifts.T
    for factor in _FACTORS:
        diffusion = late_scipy().sparse.linalg.splu(
            (late_scipy().sparse.diags_array(areas) + factor * stiffness).tocsc()
        )
        uplifts = diffusion.solve(areas[:, None] * uplifts)
    uplifts[np.abs(uplifts) < _FAINTEST * np.abs(uplifts).max()] = 0
    return BedSnapshots(snapshots.times, np.ascontiguousarray(uplifts.T))
