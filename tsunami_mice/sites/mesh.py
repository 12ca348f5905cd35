"""Triangles sized by depth, and refined at the gauges and wherever the source can act."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from tsunami_mice.effort import Effort
from tsunami_mice.errors import UserError
from tsunami_mice.meshing import generate_mesh, gmsh_model
from tsunami_mice.progress import announce, rough_duration
from tsunami_mice.sites.projection import sides
from tsunami_mice.sites.settings import MeshSettings
from tsunami_mice.sites.site import Footprint
from tsunami_mice.sites.sizes import Chosen, choose_sizes
from tsunami_mice.sites.surface import TRIANGLE_AREA
from tsunami_mice.sites.terrain import Terrain
from volna_io import Mesh

_SLOW_TO_MESH, _CELLS_A_SECOND = 100_000, 20_000  # gmsh's pace on one core
_GRAVITY = 9.81  # m/s², for an estimate
_HIGH_LAND_OVER_DEEP = 2  # the water never comes there
# Points along each side of the lattices that hold the sizes: enough to show the least cell, and few
# enough that filling them takes less time than meshing.
_DEPTH_LATTICE, _GAUGE_LATTICE, _SOURCE_LATTICE = (100, 1000), 201, 301
_FINEST_LATTICE, _CLOSING_IN = (
    1501,
    8,
)  # points along a side, and the ratio of one lattice's margin to the next
_SCALE_LATTICE = 65  # A map's scale is smooth, and slow to find.
_SIZE_ERROR = 0.5  # of the least size: the most that sizes may grow from one point of a lattice to the next
_LATTICE_MARGIN = 0.01  # of the region, so that its bent outline lies inside
_RIM_POINTS = 16  # stand for a circle, to within 2%


@dataclass(frozen=True)
class _Sizes:
    """Sizes of cells on a regular lattice."""

    corners: np.ndarray  # (2, 2): south-west, north-east
    values: np.ndarray  # (along x, along y)

    @property
    def spacing(self) -> np.ndarray:
        return (self.corners[1] - self.corners[0]) / (np.array(self.values.shape) - 1)

    def cells(self) -> float:
        between = (self.values[1:, 1:] + self.values[:-1, :-1]) / 2
        return float(self.spacing.prod() * (between**-2).sum() / TRIANGLE_AREA)

    def write(self, path: Path, origin: np.ndarray) -> None:
        """In the binary layout of gmsh's Structured field: origin, spacing, counts, values."""
        geometry = np.array([*(self.corners[0] - origin), 0, *self.spacing, 1], dtype=np.float64)
        counts = np.array([*self.values.shape, 1], dtype=np.int32)
        path.write_bytes(geometry.tobytes() + counts.tobytes() + self.values.tobytes())


def _lattice(around: np.ndarray, margin: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a box around points, and ``count`` by ``count`` points that fill it."""
    corners = np.array([around.min(axis=0) - margin, around.max(axis=0) + margin])
    return corners, np.stack(
        np.meshgrid(*np.linspace(corners[0], corners[1], count).T, indexing="ij"), axis=-1
    )


def _limit_growth(sizes: _Sizes, growth: float) -> _Sizes:
    values = sizes.values
    for step in sizes.spacing[::-1]:
        ramp = growth * step * np.arange(values.shape[1])
        forward = np.minimum.accumulate(values - ramp, axis=1) + ramp
        backward = np.minimum.accumulate((values + ramp)[:, ::-1], axis=1)[:, ::-1] - ramp
        values = np.minimum(forward, backward).T
    return replace(sizes, values=values)


def _by_depth(terrain: Terrain, edge: np.ndarray, chosen: Chosen, low_land: float) -> Iterator[_Sizes]:
    """A long wave takes the same time to cross each cell, so that one time step suits them all."""
    size, least, growth = chosen.size, chosen.min_size, chosen.growth
    deepest, areas = 0.0, [(edge, _LATTICE_MARGIN * np.ptp(edge, axis=0).min())]
    if 2 * np.ptp(edge, axis=0).max() / least > _DEPTH_LATTICE[1]:
        # The region's lattice cannot show the least cell, so each finer survey gets its own.
        areas += [(layer.to_metres(*layer.rim()), size / growth) for layer in terrain.layers[1:]]
    for around, margin in areas:
        corners, points = _lattice(
            around, margin, int(np.clip(2 * np.ptp(around, axis=0).max() / least, *_DEPTH_LATTICE))
        )
        bed = terrain.bed_at(points)
        deepest = deepest or max(-bed.min(), 1e-9)
        values = np.maximum(size * np.sqrt(np.maximum(-bed, 0) / deepest), least)
        values = np.where(bed > low_land, _HIGH_LAND_OVER_DEEP * size, values)
        if factors := chosen.coarsening:
            values *= factors.at(points, beyond=factors.values.max())
        if terrain.frame.is_curved:
            scales = terrain.frame.scale(_lattice(around, margin, _SCALE_LATTICE)[1])
            values *= ndimage.zoom(scales, len(values) / _SCALE_LATTICE, order=1, mode="nearest")
        yield _limit_growth(_Sizes(corners, values), growth)


def _nested(
    around: np.ndarray, margin: float, count: int, spacing: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Lattices that close in on some points, until one is as fine as ``spacing``."""
    span = np.ptp(around, axis=0).max()
    while True:
        yield _lattice(around, margin, count)
        if (span + 2 * margin) / (count - 1) <= spacing or count == _FINEST_LATTICE:
            return
        margin /= _CLOSING_IN
        if margin < span:
            count = min(max(count, math.ceil((span + 2 * margin) / spacing) + 1), _FINEST_LATTICE)


def _near_gauge(gauge: np.ndarray, least: float, most: float, growth: float) -> Iterator[_Sizes]:
    for corners, points in _nested(
        gauge[None], least + most / growth, _GAUGE_LATTICE, _SIZE_ERROR * least / growth
    ):
        beyond = np.maximum(np.linalg.norm(points - gauge, axis=-1) - least, 0)
        yield _Sizes(corners, least + growth * beyond)


def _near_source(footprint: Footprint, least: float, most: float, growth: float) -> Iterator[_Sizes]:
    centre = footprint.points.mean(axis=0)
    angles = np.linspace(0, 2 * np.pi, _RIM_POINTS, endpoint=False)
    rim = footprint.margin * np.c_[np.cos(angles), np.sin(angles)]
    rims = (footprint.points[:, None] + rim).reshape(-1, 2)
    for corners, points in _nested(rims, most / growth, _SOURCE_LATTICE, _SIZE_ERROR * least / growth):
        beyond = np.zeros(points.shape[:2])
        for *normal, offset in ConvexHull(rims - centre).equations:
            np.maximum(beyond, (points - centre) @ normal + offset, out=beyond)
        yield _Sizes(corners, least + growth * beyond)


def _add_outline(gmsh: Any, outline: dict[str, np.ndarray]) -> None:
    geo = gmsh.model.geo
    corners = [geo.addPoint(*points[0], 0) for points in outline.values()]
    curves = {}
    for i, (name, points) in enumerate(outline.items()):
        between = [geo.addPoint(*point, 0) for point in points[1:-1]]
        curves[name] = geo.addSpline([corners[i], *between, corners[(i + 1) % len(corners)]])
    geo.addPlaneSurface([geo.addCurveLoop(list(curves.values()))])
    geo.synchronize()
    for name, curve in curves.items():
        gmsh.model.addPhysicalGroup(1, [curve], name=name)


def _triangulate(outline: dict[str, np.ndarray], lattices: list[_Sizes]) -> Mesh:
    # Map coordinates can be millions of metres, which would swamp gmsh's tolerances.
    origin = lattices[0].corners.mean(axis=0)
    with gmsh_model() as gmsh, tempfile.TemporaryDirectory() as folder:
        _add_outline(gmsh, {name: points - origin for name, points in outline.items()})
        fields = gmsh.model.mesh.field
        tags = [fields.add("Structured") for _ in lattices]
        for tag, sizes in zip(tags, lattices, strict=True):
            sizes.write(path := Path(folder, f"{tag}.bin"), origin)
            fields.setString(tag, "FileName", str(path))
            for option, value in {"TextFormat": 0, "SetOutsideValue": 1, "OutsideValue": 1e22}.items():
                fields.setNumber(tag, option, value)
        smallest = fields.add("Min")
        fields.setNumbers(smallest, "FieldsList", tags)
        fields.setAsBackgroundMesh(smallest)
        for option in ("MeshSizeExtendFromBoundary", "MeshSizeFromPoints", "MeshSizeFromCurvature"):
            gmsh.option.setNumber(f"Mesh.{option}", 0)
        # By default gmsh integrates the sizes along each curve to nine digits, which takes seconds.
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)
        mesh = generate_mesh(gmsh)
    return replace(mesh, nodes=mesh.nodes + origin)


def check_cells(cells: float, settings: MeshSettings, remedy: str) -> None:
    if cells > settings.max_cells:
        raise UserError(
            f"coast.mesh: about {cells:,.0f} cells are past the limit of {settings.max_cells:,}; {remedy}. "
            "To lift the limit, raise coast.mesh.max_cells"
        )


def _foretell(cells: float, lattices: list[_Sizes], terrain: Terrain, end_time: float) -> None:
    fastest = 0.0  # cells that a wave crosses in a second
    for sizes in lattices:
        depth = np.maximum(-terrain.bed_at(_lattice(sizes.corners, 0, len(sizes.values))[1]), 0)
        fastest = max(fastest, float((np.sqrt(_GRAVITY * depth) / sizes.values).max()))
    effort = Effort.before_meshing(cells, 1 / max(fastest, 1 / end_time), end_time)
    announce(
        f"Meshing, for about {rough_duration(cells / _CELLS_A_SECOND)}. "
        f"A run will have some {effort}: {effort.wait}."
    )


def make_mesh(
    settings: MeshSettings, terrain: Terrain, gauges: np.ndarray, footprint: Footprint, end_time: float
) -> tuple[Mesh, float]:
    """A mesh of the region, whose tags are its sides; and the size of its cells at the gauges, m."""
    outline = sides(terrain.layers[0].grid, terrain.frame)
    edge = np.vstack(list(outline.values()))
    chosen = choose_sizes(settings, terrain, edge, gauges, footprint)
    size, least, growth = chosen.size, chosen.min_size, chosen.growth
    largest = _HIGH_LAND_OVER_DEEP * size * float(terrain.frame.scale(edge).max())
    largest *= chosen.coarsening.values.max() if chosen.coarsening else 1

    def on_the_map(length: float, point: np.ndarray) -> float:
        return length * float(terrain.frame.scale(point))

    by_cause = {
        f"size ({size:g} m) or min_size ({least:g} m)": [
            *_by_depth(terrain, edge, chosen, settings.low_land)
        ],
        **{
            f"{setting} ({length:g} m)": [
                *_near_source(part, on_the_map(length, part.points.mean(axis=0)), largest, growth)
            ]
            for setting, length, part in chosen.at_sources
        },
        f"gauge_size ({chosen.gauge_size:g} m)": [
            sizes
            for gauge, length in zip(gauges, chosen.at_gauges, strict=True)
            for sizes in _near_gauge(gauge, on_the_map(length, gauge), largest, growth)
        ],
    }
    lattices = [sizes for some in by_cause.values() for sizes in some]
    cells, cause = max((sizes.cells(), cause) for cause, some in by_cause.items() for sizes in some)
    check_cells(cells, settings, remedy := f"raise {cause}, or narrow the region")
    if cells > _SLOW_TO_MESH:
        _foretell(cells, lattices, terrain, end_time)
    mesh = _triangulate(outline, lattices)
    check_cells(len(mesh.triangles), settings, remedy)
    return mesh, chosen.gauge_size
