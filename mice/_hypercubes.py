"""Latin hypercubes, each the best of a random pool as in the paper."""

from __future__ import annotations

from typing import Any

import numpy as np

from mice import _checks
from mice._threads import single_threaded

_REFERENCE_POINTS = 1000


@single_threaded()
def latin_hypercube(
    n: int, bounds: Any, *, criterion: str = "maximin", pool: int = 1000, seed: int = 0
) -> np.ndarray:
    """n points (n, p) in a box (p, 2), one in each of n equal slices of every input.

    Of `pool` random hypercubes, "maximin" keeps the one whose closest two points are farthest
    apart, and "minimax" the one that leaves the smallest hole. With `pool=1` it is a random one.
    """
    box = _checks.box(bounds)
    rng = np.random.default_rng(_checks.count(seed, "seed", 0))
    unit = best_hypercube(_checks.count(n, "n"), len(box), criterion, _checks.count(pool, "pool"), rng)
    return _checks.from_unit(unit, box)


def random_hypercubes(pool: int, n: int, inputs: int, rng: np.random.Generator) -> np.ndarray:
    """Hypercubes (pool, n, inputs) in the unit cube."""
    slices = rng.random((pool, inputs, n)).argsort(axis=2)
    return np.ascontiguousarray(((slices + rng.random(slices.shape)) / n).transpose(0, 2, 1))


def best_hypercube(n: int, inputs: int, criterion: str, pool: int, rng: np.random.Generator) -> np.ndarray:
    if criterion not in ("maximin", "minimax"):
        raise ValueError(f"unknown hypercube criterion {criterion!r}: use 'maximin' or 'minimax'")
    cubes = random_hypercubes(pool, n, inputs, rng)
    if pool == 1:
        return cubes[0]
    if criterion == "maximin":
        return max(cubes, key=_separation)
    reference = random_hypercubes(1, _REFERENCE_POINTS, inputs, rng)[0]
    return min(cubes, key=lambda cube: nearest_distances(reference, cube).max())


def hypercube_away_from(design: np.ndarray, n: int, pool: int, rng: np.random.Generator) -> np.ndarray:
    """The hypercube of the pool that comes least close to the design."""
    cubes = random_hypercubes(pool, n, design.shape[1], rng)
    distances = nearest_distances(cubes.reshape(pool * n, -1), design).reshape(pool, n)
    return cubes[distances.min(axis=1).argmax()]


def squared_distances(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Of shape (n, m), by one matrix product; right to about 1e-16 of the points' squared lengths."""
    left = np.column_stack([-2 * x, np.vecdot(x, x), np.ones(len(x))])
    right = np.column_stack([z, np.ones(len(z)), np.vecdot(z, z)])
    squared = left @ right.T
    return np.abs(squared, out=squared)


def nearest_distances(x: np.ndarray, design: np.ndarray) -> np.ndarray:
    """From each point of x to the design; infinite if that is empty."""
    return np.sqrt(squared_distances(design, x).min(axis=0, initial=np.inf))


def _separation(cube: np.ndarray) -> float:
    squared = squared_distances(cube, cube)
    np.fill_diagonal(squared, np.inf)
    return float(squared.min())
