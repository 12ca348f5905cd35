"""Smoothed aggregation, which keeps the iterations few where cells are far smaller than the depth.

It sees each mode alone, over a flat bed, and the depths as they were when it was built. That costs only
iterations: the equations that are solved are always those of the moment.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from shallow_water._barrier import wait_at_barrier
from shallow_water._compile import inline, kernel
from shallow_water._dispersion.layout import Levels, Links, Pressure, Share
from shallow_water._dispersion.profiles import STIFFNESS
from shallow_water._layout import aligned
from shallow_water._memory import load_record, store_record
from shallow_water._simd import Cells

_STIFF = 3.0  # A point needs a coarser level if its links outweigh its first mode's inertia by this much.
_STRONG = 0.25  # of a point's strongest link. It joins no aggregate by a weaker one.
_SMOOTHING = 2 / 3  # Jacobi's weight for the interpolation
_DAMPING = 0.7  # of a row's absolute sum, in place of the diagonal. Above a half, Jacobi always converges.
_LEAST_COARSENING = 0.7  # A level with more than this share of the last one's points is not worth its time.
_STALE_RATIO, _STALE_SHARE = 2.0, 0.02  # It is rebuilt once this share of the stiff water is so much off.


@kernel
def _aggregate(strong: Links, wanted: np.ndarray, groups: np.ndarray) -> int:
    """Each point with no grouped neighbour gathers them all. The rest then join a neighbour's group."""
    count = 0
    for point in range(len(groups)):
        free = wanted[point] and groups[point] < 0
        for link in range(strong.starts[point], strong.starts[point + 1]):
            free &= groups[strong.columns[link]] < 0
        if free:
            groups[point] = count
            for link in range(strong.starts[point], strong.starts[point + 1]):
                groups[strong.columns[link]] = count
            count += 1
    for point in range(len(groups)):
        for link in range(strong.starts[point], strong.starts[point + 1]):
            if wanted[point] and groups[point] == -1 and groups[strong.columns[link]] >= 0:
                groups[point] = -2 - groups[strong.columns[link]]  # Marked, so that no chain forms.
    for point in range(len(groups)):
        if groups[point] < -1:
            groups[point] = -2 - groups[point]
    return count


def _interpolation(stiffness: Any, mass: np.ndarray) -> Any:
    """From the next level, which has no points if this one needs none."""
    size, diagonal = len(mass), stiffness.diagonal()
    wanted = diagonal > _STIFF * STIFFNESS[0] * mass
    links = stiffness.tocoo()
    strongest = np.zeros(size)
    np.maximum.at(strongest, links.row, -links.data)
    kept = (-links.data > _STRONG * strongest[links.row]) & wanted[links.row] & wanted[links.col]
    strong = scipy.sparse.csr_array((links.data[kept], (links.row[kept], links.col[kept])), (size, size))
    groups = np.full(size, -1)
    count = _aggregate(Links.of(strong), wanted, groups)
    if count > _LEAST_COARSENING * wanted.sum():
        return scipy.sparse.csr_array((size, 0))
    members = np.flatnonzero(groups >= 0)
    rough = scipy.sparse.csr_array((np.ones(len(members)), (members, groups[members])), (size, count))
    weight = _SMOOTHING / np.maximum(diagonal + STIFFNESS[0] * mass, np.finfo(float).tiny ** 0.5)
    return rough - scipy.sparse.diags_array(weight) @ (stiffness @ rough)


def _finest(pressure: Pressure, areas: np.ndarray, depth: np.ndarray) -> tuple[Any, np.ndarray]:
    """The stiffness and the mass of the nodes that have water all round."""
    columns, size = pressure.columns, pressure.nodes.area.size
    corners, along_x, along_y = (
        np.moveaxis(columns[name], 1, 2).reshape(-1, 3) for name in ("corners", "gradient_x", "gradient_y")
    )
    free = ~pressure.nodes.is_open.ravel().astype(bool)
    free[corners[depth == 0]] = False
    volume = np.bincount(corners.ravel(), np.repeat(areas * depth / 3, 3), size)
    mass = np.where(free, pressure.nodes.area.ravel() ** 2 / np.where(volume > 0, volume, np.inf), 0)
    stiffness = scipy.sparse.csr_array((size, size))
    for shift in range(3):
        others, other_x, other_y = (np.roll(values, shift, axis=1) for values in (corners, along_x, along_y))
        links = (areas * depth)[:, None] * (along_x * other_x + along_y * other_y)
        links *= free[corners] & free[others]
        stiffness += scipy.sparse.csr_array((links.ravel(), (corners.ravel(), others.ravel())), (size, size))
    return stiffness, mass


def _placed(parts: list[Any], offsets: list[int], width: int) -> Links:
    """One below another, each with its columns moved along."""
    rows = [scipy.sparse.csr_array(part) for part in parts]
    moved = [
        scipy.sparse.csr_array((part.data, part.indices + offset, part.indptr), (part.shape[0], width))
        for part, offset in zip(rows, offsets, strict=True)
    ]
    return Links.of(scipy.sparse.vstack(moved) if moved else (0, width))


class Multigrid:
    """``levels`` suit the depths of the cells, which are 0 where the pressure does not act."""

    def __init__(self, pressure: Pressure, areas: np.ndarray, depth: np.ndarray) -> None:
        self._depth, self._areas = depth, areas
        stiffness, mass = _finest(pressure, areas, depth)
        size = len(mass)
        stiffnesses, masses, interpolations = [], [np.empty(0)], [_interpolation(stiffness, mass)]
        while (down := interpolations[-1]).shape[1]:
            stiffness, mass = scipy.sparse.csr_array(down.T @ stiffness @ down), abs(down).T @ mass
            stiffnesses.append(stiffness)
            masses.append(mass)
            interpolations.append(_interpolation(stiffness, mass))
        bounds = np.cumsum([len(mass) for mass in masses]).tolist()
        points, starts = bounds[-1], bounds[:-1]
        inertia, scale, *work = (aligned((points, 4), np.float32) for _ in range(6))
        inertia[:, :3] = np.outer(np.concatenate(masses), STIFFNESS)
        linked = np.concatenate([np.empty(0), *(abs(level).sum(axis=1) for level in stiffnesses)])
        scale[:, :3] = 1 / (inertia[:, :3] + _DAMPING * linked[:, None])
        self.levels = Levels(
            np.array(bounds),
            _placed(stiffnesses, starts, points),
            _placed([down.T for down in interpolations[:-1]], [0, *starts][: len(starts)], size + points),
            _placed(interpolations[1:], bounds[1:], points),
            Links.of(interpolations[0]),
            inertia,
            scale,
            *work,
        )

    def is_stale(self, depth: np.ndarray) -> bool:
        deeper, shallower = np.maximum(depth, self._depth), np.minimum(depth, self._depth)
        stiff = deeper**2 > _STIFF * self._areas
        return bool((stiff & (deeper > _STALE_RATIO * shallower)).sum() > _STALE_SHARE * stiff.sum())


@inline
def row_times(links: Links, row: int, records: np.ndarray, zero: Cells) -> Cells:
    result = zero
    for link in range(links.starts[row], links.starts[row + 1]):
        result = result + links.values[link] * load_record(records, links.columns[link])
    return result


@inline
def _own_points(levels: Levels, level: int, share: Share) -> tuple[int, int]:
    first, count = levels.bounds[level], levels.bounds[level + 1] - levels.bounds[level]
    return first + count * share.thread // share.threads, first + count * (share.thread + 1) // share.threads


@inline
def _unmet(levels: Levels, point: int, zero: Cells) -> Cells:
    own = load_record(levels.inertia, point) * load_record(levels.guess, point)
    return load_record(levels.load, point) - own - row_times(levels.stiffness, point, levels.guess, zero)


@inline
def v_cycle(levels: Levels, share: Share, residual: np.ndarray) -> None:
    """From the nodes' residual to the first level's ``solution``, with one Jacobi sweep each way."""
    count, zero = len(levels.bounds) - 1, 0.0 * load_record(residual, 0)
    for level in range(count):
        for point in range(*_own_points(levels, level, share)):
            if level:
                gathered = row_times(levels.gather, point, levels.residual, zero)
            else:
                gathered = row_times(levels.gather, point, residual, zero)
            store_record(levels.load, point, gathered)
            store_record(levels.guess, point, gathered * load_record(levels.scale, point))
        wait_at_barrier(share.barrier, share.threads)
        if level < count - 1:
            for point in range(*_own_points(levels, level, share)):
                store_record(levels.residual, point, _unmet(levels, point, zero))
            wait_at_barrier(share.barrier, share.threads)
    for level in range(count - 1, -1, -1):
        if level < count - 1:
            for point in range(*_own_points(levels, level, share)):
                correction = row_times(levels.spread, point, levels.solution, zero)
                store_record(levels.guess, point, load_record(levels.guess, point) + correction)
            wait_at_barrier(share.barrier, share.threads)
        for point in range(*_own_points(levels, level, share)):
            correction = load_record(levels.scale, point) * _unmet(levels, point, zero)
            store_record(levels.solution, point, load_record(levels.guess, point) + correction)
        wait_at_barrier(share.barrier, share.threads)
