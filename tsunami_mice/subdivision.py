"""A finer mesh from any mesh: each triangle is cut into four."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from volna_io import Case, Mesh

PARTS = 4


def subdivide(mesh: Mesh) -> tuple[Mesh, Callable[[np.ndarray], np.ndarray]]:
    """The new mesh, whose cells follow their parents' order, and what carries values at nodes over to it."""
    keys, first, side_edges = np.unique(mesh.edge_keys(mesh.sides), return_index=True, return_inverse=True)
    ends = mesh.sides[first]

    def carry(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values[ends].mean(axis=1)])

    def halves(edges: np.ndarray) -> np.ndarray:
        edges = edges[np.isin(mesh.edge_keys(edges), keys)]
        middles = len(mesh.nodes) + np.searchsorted(keys, mesh.edge_keys(edges))
        return np.c_[edges[:, 0], middles, middles, edges[:, 1]].reshape(-1, 2)

    six = np.c_[mesh.triangles, len(mesh.nodes) + side_edges.reshape(-1, 3)]
    triangles = six[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3)
    return Mesh(carry(mesh.nodes), triangles, {tag: halves(e) for tag, e in mesh.tagged_edges.items()}), carry


def subdivide_case(case: Case) -> Case:
    """The same bed, motion and water, which gain no detail."""
    mesh, carry = subdivide(case.mesh)
    by_cell = {
        name: getattr(case, name) for name in ("initial_surface", "initial_velocity", "manning", "coriolis")
    }
    inherited: dict[str, Any] = {
        name: np.repeat(values, PARTS, axis=0) for name, values in by_cell.items() if np.ndim(values)
    }
    if "initial_surface" in inherited:
        # Land that is given as dry by its own height would be flooded in the lower of its parts.
        surface, ground = inherited["initial_surface"], mesh.cell_means(carry(case.bed_at(0.0)))
        on_bed = np.isclose(case.initial_surface, case.mesh.cell_means(case.bed_at(0.0)), rtol=0, atol=1e-9)
        inherited["initial_surface"] = np.where(np.repeat(on_bed, PARTS), ground, surface)
    if case.map_scale is not None:
        inherited["map_scale"] = carry(case.map_scale)
    motion = case.bed_motion and case.bed_motion.on_nodes(carry)
    return replace(case, mesh=mesh, bed=carry(case.bed), bed_motion=motion, **inherited)
