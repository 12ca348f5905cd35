"""From nodes and triangles to the grid that the kernels read: connectivity, cell order and geometry."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from shallow_water._compile import kernel
from shallow_water._layout import Grid, aligned, geometry_type, in_blocks, lanes_of
from shallow_water._solution import GaugeOutsideMesh

BATCH = 16  # blocks reconstructed, then updated, at a time: few enough to stay in cache
_CURVE_BITS = 24  # of each coordinate: a metre in 16,000 km
_ON_EDGE = 1e-7  # of a triangle's height. Rounding may put a gauge on an edge this far outside.
_NO_AREA = 1e-13  # twice a triangle's area over a side squared. Less is lost in rounding.
# Over these ranges a cell's slope fades to none. They come from trials on Delaunay meshes of random points.
_GAIN_RANGE = (1.25, 1.4)  # the rise to a side that unit differences to the neighbours can give
_AREA_RATIO_RANGE = (5.5, 7)  # between a cell and a neighbour
_FADE_CELLS = 5  # how far the fading spreads, since a poor cell also unsettles those around it


def _edge_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def _anticlockwise(nodes: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    x, y = (nodes[triangles[:, 1:], axis] - nodes[triangles[:, :1], axis] for axis in (0, 1))
    twice_area = x[:, 0] * y[:, 1] - x[:, 1] * y[:, 0]
    flat = np.abs(twice_area) <= _NO_AREA * (x * x + y * y).max(axis=1)
    if flat.any():
        raise ValueError(f"triangle {flat.argmax()} has no area")
    return np.where(twice_area[:, None] > 0, triangles, triangles[:, ::-1]).astype(np.int32)


def _pair_sides(triangles: np.ndarray) -> np.ndarray:
    """For each side, numbered 3 cell + k, the neighbour's side on the same edge; on the boundary, itself."""
    starts = triangles.ravel()
    keys = _edge_keys(starts, np.roll(triangles, -1, axis=1).ravel())
    order = np.argsort(keys).astype(np.int32)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[shared], order[shared + 1]
    folded = starts[first] == starts[second]
    folded[1:] |= np.diff(shared) == 1
    if folded.any():
        raise ValueError(f"triangle {first[folded][0] // 3} overlaps a neighbour")
    twins = np.arange(len(starts), dtype=np.int32)
    twins[first], twins[second] = second, first
    return twins.reshape(-1, 3)


@kernel
def _breadth_first(neighbours: np.ndarray, seeds: np.ndarray, seen: np.ndarray, order: np.ndarray) -> None:
    head = tail = 0
    for seed in seeds:
        if not seen[seed]:
            seen[seed], order[tail] = True, seed
            tail += 1
        while head < tail:
            for side in range(3):
                cell = neighbours[order[head], side]
                if not seen[cell]:
                    seen[cell], order[tail] = True, cell
                    tail += 1
            head += 1


def _banded_order(neighbours: np.ndarray) -> np.ndarray:
    """Cuthill and McKee's order, from a far end of the mesh: neighbours get nearby numbers."""
    order = np.arange(len(neighbours), dtype=np.int32)
    for _ in range(2):
        _breadth_first(neighbours, order[::-1].copy(), np.zeros(len(order), np.bool_), order)
    return order


@kernel
def _along_hilbert_curve(places: np.ndarray, distances: np.ndarray) -> None:
    """``places`` are whole numbers below 2 ** ``_CURVE_BITS``."""
    for point in range(len(places)):
        x, y, distance = places[point, 0], places[point, 1], 0
        for bit in range(_CURVE_BITS - 1, -1, -1):
            right, up = x >> bit & 1, y >> bit & 1
            distance = 4 * distance + (3 * right ^ up)
            if not up:
                x, y = (~y, ~x) if right else (y, x)
        distances[point] = distance


def _compact_order(centres: np.ndarray) -> np.ndarray:
    """Cells with nearby numbers lie in a patch, and so have much the same time step."""
    places = (centres - centres.min(axis=0)) * ((2**_CURVE_BITS - 1) / (np.ptp(centres, axis=0).max() or 1))
    distances = np.empty(len(centres), np.int64)
    _along_hilbert_curve(places.astype(np.int64, "C"), distances)
    return np.argsort(distances).astype(np.int32)


@kernel
def _find_cell(nodes: np.ndarray, triangles: np.ndarray, x: float, y: float, weights: np.ndarray) -> int:
    """The cell that a point lies deepest in, or -1. Sets the weights of its sides' middles at the point."""
    found, deepest = -1, -_ON_EDGE
    for cell in range(len(triangles)):
        a, b, c = triangles[cell, 0], triangles[cell, 1], triangles[cell, 2]
        ax, bx, cx = nodes[a, 0] - x, nodes[b, 0] - x, nodes[c, 0] - x
        ay, by, cy = nodes[a, 1] - y, nodes[b, 1] - y, nodes[c, 1] - y
        areas = (ax * by - ay * bx, bx * cy - by * cx, cx * ay - cy * ax)
        whole, smallest = areas[0] + areas[1] + areas[2], min(areas[0], areas[1], areas[2])
        if smallest > deepest * whole:
            found, deepest = cell, smallest / whole
            for side in range(3):
                weights[side] = 1 - 2 * areas[side] / whole
    return found


def _slope_factor(
    first: np.ndarray, second: np.ndarray, area: np.ndarray, neighbours: np.ndarray
) -> np.ndarray:
    """The share of its slope that a cell keeps: 1 on any fair mesh, however stretched.

    Slopes make the scheme unstable where neighbours lie almost in line, so that the fit amplifies
    their differences, or differ greatly in size. Around such cells it falls back to first order.
    """
    gain = np.max([np.abs(weights).sum(axis=1) for weights in (first, second, first + second)], axis=0)
    ratio = np.maximum(area / area[neighbours].min(axis=1), area[neighbours].max(axis=1) / area)
    factor = np.minimum(np.interp(gain, _GAIN_RANGE, (1, 0)), np.interp(ratio, _AREA_RATIO_RANGE, (1, 0)))
    for _ in range(_FADE_CELLS):
        factor = np.minimum(factor, factor[neighbours].min(axis=1))
    return factor[:, None]


class OrderedMesh:
    """The mesh in the solver's order, padded to whole blocks with lone cells that stay dry.

    The order is banded for a global time step, and ``compact`` for local ones.
    """

    def __init__(
        self,
        nodes: np.ndarray,
        triangles: np.ndarray,
        dtype: DTypeLike,
        map_scale: np.ndarray | None = None,
        compact: bool = False,
    ) -> None:
        self._map_scale, self._compact = map_scale, compact
        self.nodes, self.dtype, self.lanes, self.count = nodes, dtype, lanes_of(dtype), len(triangles)
        triangles = _anticlockwise(nodes, triangles)
        twins = _pair_sides(triangles)
        order = _compact_order(nodes[triangles].mean(axis=1)) if compact else _banded_order(twins // 3)
        self.rank = np.empty_like(order)
        self.rank[order] = np.arange(self.count)
        self.order = np.pad(order, (0, -self.count % self.lanes), mode="edge")
        self.triangles = triangles[self.order]
        self.twins = np.arange(self.triangles.size, dtype=np.int32).reshape(-1, 3)
        self.twins[self.rank] = 3 * self.rank[twins // 3] + twins % 3

    def blocks(self, values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(in_blocks(values, self.lanes), self.dtype)

    def to_callers_order(self, blocks: np.ndarray) -> np.ndarray:
        return blocks.reshape(-1)[self.rank].astype(np.float64, copy=False)

    def _on_boundary(self) -> np.ndarray:
        return self.twins == np.arange(self.twins.size).reshape(-1, 3)

    def boundary_sides(self, edge_sets: Sequence[np.ndarray]) -> np.ndarray:
        """The side on each of the edges, which are pairs of nodes."""
        edges = np.concatenate([np.empty((0, 2), np.int64), *edge_sets])
        sides = np.flatnonzero(self._on_boundary()[: self.count])
        keys = _edge_keys(self.triangles[sides // 3, sides % 3], self.triangles[sides // 3, (sides + 1) % 3])
        order, wanted = np.argsort(keys), _edge_keys(edges[:, 0], edges[:, 1])
        found = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
        for wrong, fault in [
            (keys[found] != wanted, "is not on the boundary of the mesh"),
            (np.bincount(found)[found] > 1, "is given more than one boundary condition"),
        ]:
            if wrong.any():
                raise ValueError("the edge between nodes {} and {} {}".format(*edges[wrong][0], fault))
        return sides[found]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's cell, and the weights that interpolate to it from the middles of that cell's sides."""
        cells, weights = np.empty(len(points), np.int64), np.empty((len(points), 3))
        for index, (x, y) in enumerate(points):
            cells[index] = _find_cell(self.nodes, self.triangles[: self.count], x, y, weights[index])
            if cells[index] < 0:
                raise GaugeOutsideMesh(index, x, y)
        return cells, weights

    def _bits(self, mask: np.ndarray) -> np.ndarray:
        bits = mask.reshape(-1, self.lanes, 3) << np.arange(self.lanes, dtype=np.uint16)[:, None]
        return bits.sum(axis=1, dtype=f"uint{self.lanes}")

    def _measure(self, geometry: np.ndarray) -> None:
        def keep(**fields: np.ndarray) -> None:
            for name, values in fields.items():
                geometry[name] = in_blocks(values, self.lanes)

        # Measured from a corner, so that map coordinates lose no digits.
        x, y = (self.nodes[self.triangles, axis] - self.nodes[self.triangles[:, :1], axis] for axis in (0, 1))
        normal_x, normal_y = np.roll(y, -1, axis=1) - y, x - np.roll(x, -1, axis=1)
        length = np.hypot(normal_x, normal_y)
        normal_x /= length
        normal_y /= length
        keep(normal_x=normal_x, normal_y=normal_y, length=length)
        area = (x[:, 1] * y[:, 2] - x[:, 2] * y[:, 1]) / 2
        keep(inverse_area=1 / area)
        if self._map_scale is not None:
            # A conformal map keeps angles, so its normals and its slopes' weights are the true ones.
            shrink = 1 / self._map_scale[self.triangles]
            keep(length=length * (shrink + np.roll(shrink, -1, axis=1)) / 2)
            keep(inverse_area=1 / (area * shrink.mean(axis=1) ** 2))

        # From the centroid to each side, then to each neighbour. Beyond the boundary stands a mirror image.
        side_x, side_y = ((z.mean(axis=1, keepdims=True) - np.roll(z, 1, axis=1)) / 2 for z in (x, y))
        mirror = 2 * (side_x * normal_x + side_y * normal_y) * self._on_boundary()
        x = side_x - side_x.ravel()[self.twins] + mirror * normal_x
        y = side_y - side_y.ravel()[self.twins] + mirror * normal_y
        # Least squares weighted by area, not distance, stays stable however the mesh is stretched.
        weight = 1 / (length * (x * normal_x + y * normal_y))
        del normal_x, normal_y, length, mirror
        xx, xy, yy = ((weight * a * b).sum(axis=1, keepdims=True) for a, b in [(x, x), (x, y), (y, y)])
        weight /= xx * yy - xy * xy
        x, y = weight * (yy * x - xy * y), weight * (xx * y - xy * x)
        first, second = (x * side_x[:, [side]] + y * side_y[:, [side]] for side in (0, 1))
        del x, y, side_x, side_y, weight
        factor = _slope_factor(first, second, area, self.twins // 3)
        keep(first_weights=factor * first, second_weights=factor * second)

    def grid(self, open_sides: np.ndarray) -> Grid:
        lanes = self.lanes
        geometry = aligned((len(self.order) // lanes,), geometry_type(self.dtype))
        self._measure(geometry)
        neighbours = self.twins // 3
        bandwidth = int(np.abs(neighbours // lanes - np.arange(len(neighbours))[:, None] // lanes).max())
        slots = 1 << (len(geometry) - 1 if self._compact else 2 * bandwidth + BATCH - 1).bit_length()
        slot = neighbours // lanes % slots
        sea_rows, is_open = np.zeros_like(neighbours), np.zeros(neighbours.shape, np.bool_)
        sea_rows.ravel()[open_sides], is_open.ravel()[open_sides] = np.arange(len(open_sides)), True
        geometry["neighbours"] = in_blocks(neighbours, lanes)
        geometry["twins"] = in_blocks((3 * slot + self.twins % 3) * lanes + neighbours % lanes, lanes)
        geometry["is_wall"] = self._bits(self._on_boundary() & ~is_open)
        geometry["is_open"] = self._bits(is_open)
        corners, sea_rows = (
            in_blocks(numbers, lanes).astype(np.uint32, "C") for numbers in (self.triangles, sea_rows)
        )
        return Grid(geometry, corners, sea_rows, bandwidth, slots)
