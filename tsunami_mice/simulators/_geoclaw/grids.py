"""GeoClaw's levels of rectangles, as fine at each place as a mesh's triangles."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tsunami_mice.errors import UserError
from volna_io import Case, Mesh

_MOST_LEVELS = 10  # GeoClaw's own limit
_FEWEST_CELLS = 4  # along an axis, likewise; but it takes a single row
_ONE_ROW = 1.2  # triangles across the mesh, below which it is a strip
_HIGHEST_LATITUDE = 85.0


def is_on_the_sphere(case: Case) -> bool:
    return case.map_scale is not None or case.coriolis is not None


def in_degrees(case: Case) -> Case:
    """The same case, with longitude and latitude for x and y."""
    import pyproj  # noqa: PLC0415 (slow to import, and a plane has no use for it)

    if not case.crs or (case.initial_velocity is not None and case.initial_velocity.any()):
        raise UserError("on the sphere, GeoClaw needs a case that names its map (crs) and starts at rest")
    crs = pyproj.CRS(case.crs)
    unproject = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
    middle = unproject(*case.mesh.nodes.mean(axis=0))[0]

    def convert(points: np.ndarray) -> np.ndarray:
        east, north = unproject(*points.T)
        return np.column_stack([(east - middle + 180) % 360 + middle - 180, north])

    nodes = convert(case.mesh.nodes)
    if np.abs(nodes[:, 1]).max() > _HIGHEST_LATITUDE:
        raise UserError(f"GeoClaw's grid of degrees cannot reach beyond {_HIGHEST_LATITUDE:g}° of latitude")
    # By its weights, so that each stays in its triangle, whose sides the change of map bends.
    places = {name: place for name, point in case.gauges.items() if (place := case.mesh.locate(point))}
    gauges = {name: tuple(share @ nodes[case.mesh.triangles[cell]]) for name, (cell, share) in places.items()}
    return replace(case, mesh=replace(case.mesh, nodes=nodes), gauges=gauges)


def _chords(mesh: Mesh) -> np.ndarray:
    """(cells, 2) log2 of the longest line across the triangles around each, along x and along y."""
    own = np.log2(2 * mesh.areas[:, None] / np.ptp(mesh.nodes[mesh.triangles], axis=1)[:, ::-1])
    corners = mesh.triangles.ravel()
    at_nodes = [np.bincount(corners, np.repeat(axis, 3)) for axis in own.T]
    return mesh.cell_means(np.column_stack(at_nodes) / np.maximum(np.bincount(corners), 1)[:, None])


@dataclass(frozen=True)
class Grids:
    low: np.ndarray  # (2,) the corner of the box around the mesh
    high: np.ndarray
    cells: np.ndarray  # (2,) of the coarsest level
    ratio: np.ndarray  # (2,) by which each level is finer than the last: 2, or 1 across a strip
    wanted: np.ndarray  # (triangles,) the level of each, from 1

    @property
    def levels(self) -> int:
        return int(self.wanted.max())

    def spacing(self, level: int | np.ndarray) -> np.ndarray:
        """(..., 2)"""
        return (self.high - self.low) / self.cells / self.ratio ** (np.asarray(level)[..., None] - 1)

    @classmethod
    def following(cls, mesh: Mesh, resolution: float) -> Grids:
        """At resolution 1 a rectangle has about the area of the triangle there."""
        low, high = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
        chords = _chords(mesh)
        spread, typical = np.ptp(chords, axis=0), np.median(chords, axis=0)
        is_row = (high - low)[1] < _ONE_ROW * 2 ** typical[1]
        graded = (spread >= spread.max() / 2) & [True, not is_row]
        graded[0] |= is_row
        # The commonest size is met exactly, so that an even mesh has one level.
        steps = np.rint((typical - chords)[:, graded].mean(axis=1)).astype(int)
        cells = (high - low) / 2**typical * np.sqrt(2) * resolution
        coarsest = max(
            steps.min(), steps.max() - _MOST_LEVELS + 1, np.ceil(np.log2(_FEWEST_CELLS / cells[graded].min()))
        )
        counts = np.maximum(np.rint(cells * 2.0 ** (coarsest * graded)), _FEWEST_CELLS).astype(int)
        counts[1] = 1 if is_row else counts[1]
        return cls(low, high, counts, np.where(graded, 2, 1), np.maximum(steps - int(coarsest), 0) + 1)
