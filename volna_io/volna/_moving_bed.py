"""A moving bed as VOLNA takes it: coarse triangles, and their corners' uplift at each update."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from volna_io.case import BedSnapshots, Case

_SLIDE_SAMPLING = 0.25  # slide lengths
_SLIDE_REACH = 4.0  # slide lengths; beyond this a Gaussian is below 1e-6 of its height


@dataclass(frozen=True)
class MovingBed:
    """Patches over which the uplift is a plane, to within a tolerance, at all times.

    Patches overlap. A cell belongs to the first that holds its centre, which is also VOLNA's rule.
    """

    corners: np.ndarray  # (patches, 3, 2) m, in the frame of the centres given
    patch_of_cell: np.ndarray  # (cells,)
    from_nodes: sparse.csr_array  # (3 * patches, nodes); turns uplift at nodes into uplift at corners
    extent: float  # m; the furthest that the bed moves
    times: np.ndarray  # (samples,) s
    progress: np.ndarray  # (samples,); its rise between two times bounds the bed's, as a share of the range

    @property
    def rate(self) -> float:
        """The fastest progress, 1/s."""
        return float((np.diff(self.progress) / np.diff(self.times)).max())

    @property
    def still_from(self) -> float:
        """s."""
        return float(self.times[np.argmax(self.progress >= self.progress[-1] - 1e-5)])


def fit_moving_bed(case: Case, centres: np.ndarray, tolerance: float) -> MovingBed:
    """``tolerance`` is a fraction of the furthest that the bed moves."""
    mesh, times = case.mesh, _sample_times(case)
    start = case.bed_at(0.0)
    uplifts = np.empty((len(centres), len(times)), dtype=np.float32)
    for column, time in enumerate(times):
        uplifts[:, column] = mesh.cell_means(case.bed_at(time) - start)
    extent = float(np.ptp(uplifts, axis=1).max())
    changes = np.abs(np.diff(uplifts, axis=1)).max(axis=0)

    # Several roundings of the largest coordinate, so that no centre falls out of its patch.
    margin = 1e-6 * float(np.abs(centres).max())
    patches = list(_split(centres, uplifts, tolerance * extent, margin))
    members, corners, weights = zip(*patches, strict=True)
    order = np.concatenate(members)
    patch_of_cell = np.empty(len(centres), dtype=int)
    patch_of_cell[order] = np.repeat(np.arange(len(members)), [len(cells) for cells in members])
    cell_means = sparse.csr_array(
        (np.full(3 * len(order), 1 / 3), mesh.triangles[order].ravel(), 3 * np.arange(len(order) + 1)),
        shape=(len(order), len(mesh.nodes)),
    )
    return MovingBed(
        corners=np.array(corners),
        patch_of_cell=patch_of_cell,
        from_nodes=sparse.csr_array(sparse.block_diag(weights) @ cell_means),
        extent=extent,
        times=times,
        progress=np.append(0.0, np.cumsum(changes, dtype=float)) / (extent or 1.0),
    )


def _sample_times(case: Case) -> np.ndarray:
    """Times between which the uplift is linear, or nearly so."""
    motion = case.bed_motion
    knots = np.unique(np.clip([0.0, case.end_time, *(motion.times if motion else ())], 0.0, case.end_time))
    if motion is None or isinstance(motion, BedSnapshots):
        return knots
    # Wherever the slide passes a mark along its track; the marks cover only the nodes that it can lift.
    lifted = motion.position[motion.amplitude != 0] if motion.amplitude.any() else np.zeros(1)
    marks = np.arange(lifted.min() - _SLIDE_REACH, lifted.max() + _SLIDE_REACH, _SLIDE_SAMPLING)
    travel = np.interp(knots, motion.times, motion.travel)
    times = [knots]
    for leg in np.flatnonzero(np.diff(travel)):
        fractions = (marks - travel[leg]) / (travel[leg + 1] - travel[leg])
        times.append(
            knots[leg] + fractions[(fractions > 1e-3) & (fractions < 1 - 1e-3)] * np.diff(knots)[leg]
        )
    return np.unique(np.concatenate(times))


def _split(
    centres: np.ndarray, uplifts: np.ndarray, tolerance: float, margin: float
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Halves the cells until a plane fits each part. Yields its cells, corners and corners' weights.

    Lower parts come first, and each triangle has its right angle at the top right of its cells.
    So whatever else it covers already belongs to an earlier one.
    """
    pending = [np.arange(len(centres))]
    while pending:
        cells = pending.pop()
        points, values = centres[cells], uplifts[cells]
        plane = _Plane(points)
        if len(cells) > 1 and plane.misfit(values) > tolerance:
            halves = [lower for axis in (0, 1) if (lower := _lower_part(points[:, axis], margin)) is not None]
            if halves:
                lower = min(halves, key=lambda half: _cost(points, values, half))
                pending += [cells[~lower], cells[lower]]
                continue
        top = points.max(axis=0) + margin
        # Equal legs: VOLNA interpolates in single precision, which a sliver would not survive.
        leg = np.ptp(points, axis=0).sum() + 1000 * margin
        corners = top - np.array([[0, 0], [leg, 0], [0, leg]])
        yield cells, corners, plane.weights_at(corners)


def _lower_part(coordinates: np.ndarray, margin: float) -> np.ndarray | None:
    """Cuts in a wide gap near the middle; None if there is no gap that single precision would keep."""
    ordered = np.sort(coordinates)
    gaps = np.diff(ordered)
    central = np.arange(1, len(ordered)) * np.arange(len(ordered) - 1, 0, -1.0)
    best = int(np.argmax(np.where(gaps > 2 * margin, np.sqrt(gaps) * central, 0)))
    return coordinates <= ordered[best] if gaps[best] > 2 * margin else None


def _cost(points: np.ndarray, values: np.ndarray, lower: np.ndarray) -> float:
    """The squared misfit that is left after a cut, estimated from a sample of the cells."""
    parts = (np.flatnonzero(part) for part in (lower, ~lower))
    samples = ((len(part), part[:: 1 + len(part) // 997]) for part in parts)
    return sum(
        size * float((_Plane(points[some]).residuals(values[some]) ** 2).mean()) for size, some in samples
    )


class _Plane:
    """Least-squares planes through values at given points; level in a direction that they do not span."""

    def __init__(self, points: np.ndarray) -> None:
        self.centre = points.mean(axis=0)
        self.offsets = points - self.centre
        self.slopes = np.linalg.pinv(self.offsets, rcond=1e-3)

    def weights_at(self, points: np.ndarray) -> np.ndarray:
        return 1 / len(self.offsets) + (points - self.centre) @ self.slopes

    def residuals(self, values: np.ndarray) -> np.ndarray:
        centred = values - values.mean(axis=0, dtype=float).astype(values.dtype)
        centred -= self.offsets.astype(values.dtype) @ (self.slopes.astype(values.dtype) @ centred)
        return centred

    def misfit(self, values: np.ndarray) -> float:
        residuals = self.residuals(values)
        return float(max(residuals.max(), -residuals.min()))
