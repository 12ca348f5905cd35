"""The mesh as VOLNA gets it: centred, and with a dry bank behind each wall but a strip's sides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from volna_io._mesh import Mesh
from volna_io.case import Case
from volna_io.volna._strip import one_dimensional

GRAVITY = 9.81  # m/s², fixed in volna2hdf5
_SAME_LEVEL, _NO_CURRENT = 1e-3, 1e-3  # m and m/s; less would make a wave of about a millimetre
_BANK_IN_RELIEFS, _LEAST_BANK = 10, 1000  # the second in m: higher than any wave can reach


class Unsupported(ValueError):
    """The case holds something that VOLNA cannot represent; the message names it."""


@dataclass(frozen=True)
class Domain:
    """The case's cells come first, in their order, and then the banks."""

    mesh: Mesh  # in VOLNA's coordinates
    bed: np.ndarray  # (cells and banks,) m above the datum, at time 0
    cells: int  # those of the case
    datum: float  # m; the level that VOLNA keeps at open boundaries, and calls 0
    strip_width: float | None = None  # m, in ``mesh``, of a strip that is solved in one dimension


def make_domain(case: Case) -> Domain:
    _refuse_unsupported(case)
    strip = one_dimensional(case)
    mesh = strip or case.mesh
    open_tags = [tag for tag, boundary in case.boundaries.items() if boundary.kind == "open"]
    banked = ~mesh.on_boundary(strip.tagged_edges if strip else open_tags)
    walls = mesh.boundary_edges[banked]
    apexes = _bank_apexes(mesh, walls, mesh.boundary_cells[banked])
    banks = np.column_stack([walls[:, 1], walls[:, 0], len(mesh.nodes) + np.arange(len(walls))])

    # Centred, since single precision would move map coordinates by up to half a metre.
    centre = (mesh.nodes.min(axis=0) + mesh.nodes.max(axis=0)) / 2
    nodes = np.vstack([mesh.nodes, apexes]) - centre

    datum = case.sea_level(open_tags) if open_tags else float(np.median(case.initial_surface))
    bed = case.mesh.cell_means(case.bed_at(0.0))
    highest = max(bed.max(), float(np.max(case.initial_surface)))
    bank_top = highest + _BANK_IN_RELIEFS * (highest - bed.min()) + _LEAST_BANK
    return Domain(
        mesh=Mesh(nodes, np.vstack([mesh.triangles, banks])),
        bed=np.concatenate([bed, np.full(len(banks), bank_top)]) - datum,
        cells=len(bed),
        datum=datum,
        strip_width=float(np.ptp(strip.nodes[:, 1])) if strip else None,
    )


def _sea(case: Case) -> np.ndarray:
    sea = case.sea_beyond(tag for tag, boundary in case.boundaries.items() if boundary.kind == "open")
    return sea[np.isfinite(sea[:, 0])]


def _refuse_unsupported(case: Case) -> None:
    for tag, boundary in case.boundaries.items():
        if boundary.kind == "wave":
            raise Unsupported(f"VOLNA has no wave boundary, which the case sets on '{tag}'")
    if (sea := _sea(case)).size and (
        np.ptp(sea[:, 0]) > _SAME_LEVEL or np.abs(sea[:, 1:]).max() > _NO_CURRENT
    ):
        raise Unsupported(
            "VOLNA keeps still water at one level beyond its open edges, and this case has a current or "
            "several levels there"
        )
    if np.ptp(case.manning) > 0:
        raise Unsupported("VOLNA takes one Manning coefficient, and the case's varies from cell to cell")
    if abs(case.gravity - GRAVITY) > 1e-6:
        raise Unsupported(f"VOLNA's gravity is fixed at {GRAVITY} m/s², and the case's is {case.gravity:g}")


def _bank_apexes(mesh: Mesh, walls: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Each bank has the area of the cell that it faces, so that it never sets the time step."""
    start, end = mesh.nodes[walls[:, 0]], mesh.nodes[walls[:, 1]]
    outward = (end - start)[:, ::-1] * [1, -1]
    return (start + end) / 2 + outward * (2 * mesh.areas[owners] / (outward**2).sum(axis=1))[:, None]
