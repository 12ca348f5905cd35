"""The arrays that the pressure's kernels work on. They are single: the pressure is only a correction."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

from shallow_water._compile import inline
from shallow_water._layout import aligned, block_type, in_blocks
from shallow_water._mesh import OrderedMesh

GROUP = 16  # nodes in a pack
CHUNK = 256  # nodes. Sums are taken chunk by chunk, so that they do not depend on the threads.
# The rows of `Pressure.partial`.
BREAKING, FLOOR, SIZE, REMAINING, CURVATURE = range(5)

Column = Any  # in annotations: one element of `Pressure.columns`


def _column_type(lanes: int) -> np.dtype:
    # A tilt is a slope over the depth. The gradients are those of each corner's hat function.
    by_cell = [
        "volume",
        "depth",
        "u",
        "v",
        "lifting",
        "surface_tilt_x",
        "surface_tilt_y",
        "bed_tilt_x",
        "bed_tilt_y",
    ]
    return block_type(
        [
            *((name, np.float32, (3, lanes)) for name in ("gradient_x", "gradient_y")),
            ("corners", np.uint32, (3, lanes)),
            *((name, np.float32, (lanes,)) for name in by_cell),
        ]
    )


class Nodes(NamedTuple):
    """Arrays of (groups, GROUP, 4) hold a record for each node: three modes, and one to spare."""

    potential: np.ndarray  # the sum of the impulses that the water here has had
    impulse: np.ndarray  # the pressure's, over the last step; the unknown
    earlier: np.ndarray  # that over the step before
    trial: np.ndarray  # the potential with the first guess at the impulse; then the kick
    residual: np.ndarray
    sums: np.ndarray  # over the cells around: see `describe_cells`
    inertia: np.ndarray  # the vertical part of the operator, which is diagonal
    scale: np.ndarray  # the reciprocal of its whole diagonal; 0 where the water is hydrostatic
    smoothed: np.ndarray  # the residual after preconditioning
    direction: np.ndarray
    response: (
        np.ndarray
    )  # of the operator to the direction; between solves, the potential's gain times the area
    area: np.ndarray  # (groups, GROUP); so are the rest
    is_open: np.ndarray
    lasting: np.ndarray  # the share of its potential that outlasts a step
    bed_flux: np.ndarray  # m³/s that the bed lifts
    reach: np.ndarray  # (2, groups, GROUP) m: how much further a breaking front makes the water hydrostatic


class Links(NamedTuple):
    """A sparse matrix by rows."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, matrix: Any) -> Links:
        rows = scipy.sparse.csr_array(matrix)
        return cls(
            rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data.astype(np.float32)
        )


class Levels(NamedTuple):
    """The coarse levels of the multigrid, numbered one after another, from the finest."""

    bounds: np.ndarray  # (levels + 1,)
    stiffness: Links  # within each level
    gather: Links  # from the level above; the first level's columns are nodes
    spread: Links  # from the level below
    to_nodes: Links
    inertia: np.ndarray  # (points, 4); so are the rest
    scale: np.ndarray
    load: np.ndarray
    residual: np.ndarray
    guess: np.ndarray
    solution: np.ndarray


class Pressure(NamedTuple):
    columns: np.ndarray  # (blocks,)
    nodes: Nodes
    distances: Links  # m from each node to its neighbours
    first_chunks: np.ndarray  # (blocks + 1,) where the nodes of a thread that starts at this block begin
    blocks: np.ndarray  # (chunks, 2) the range of blocks that touch each chunk
    partial: np.ndarray  # (5, chunks) each chunk's part of a sum
    history: np.ndarray  # (3,) s: the lengths of the steps of `impulse` and `earlier`; and the kick's lead
    tally: np.ndarray  # (3,) solves, their iterations, and how many did not converge


class Share(NamedTuple):
    """One thread's part of the work. It adds only to its own nodes, from every block that touches them."""

    thread: int
    threads: int
    barrier: np.ndarray
    own_blocks: tuple[int, int]
    blocks: tuple[int, int]
    chunks: tuple[int, int]
    nodes: tuple[int, int]


@inline
def share_of(pressure: Pressure, bounds: np.ndarray, barrier: np.ndarray, thread: int) -> Share:
    start, stop = bounds[thread], bounds[thread + 1]
    first, last = pressure.first_chunks[start], pressure.first_chunks[stop]
    blocks = start, stop
    if last > first:
        blocks = min(start, pressure.blocks[first, 0]), max(stop, pressure.blocks[last - 1, 1])
    nodes = first * CHUNK, last * CHUNK
    return Share(thread, len(bounds) - 1, barrier, (start, stop), blocks, (first, last), nodes)


@inline
def summed(pressure: Pressure, row: int) -> float:
    result = 0.0
    for part in pressure.partial[row]:
        result += part
    return result


def _renumbered(mesh: OrderedMesh) -> tuple[np.ndarray, np.ndarray]:
    """The corners, with nodes numbered as the cells come to them, and those nodes' places."""
    used, first = np.unique(mesh.triangles[: mesh.count], return_index=True)
    used = used[np.argsort(first)]
    number = np.zeros(len(mesh.nodes), np.int64)
    number[used] = np.arange(len(used))
    corners = number[mesh.triangles]
    corners[mesh.count :] = len(used)  # The cells that pad the last block must dry no real node.
    return corners, mesh.nodes[used]


def _distances(corners: np.ndarray, places: np.ndarray, count: int) -> Links:
    ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    one_way = scipy.sparse.csr_array((np.hypot(*(places[ends[0]] - places[ends[1]]).T), ends), (count, count))
    return Links.of(one_way.maximum(one_way.T))


def _touching_blocks(corners: np.ndarray, chunks: int) -> np.ndarray:
    """``corners`` is (blocks, any)."""
    lowest = np.minimum.accumulate(corners.min(axis=1)[::-1])[::-1] // CHUNK
    highest = np.maximum.accumulate(corners.max(axis=1)) // CHUNK
    each = np.arange(chunks)
    return np.column_stack([np.searchsorted(highest, each), np.searchsorted(lowest, each, side="right")])


def make_pressure(mesh: OrderedMesh, geometry: np.ndarray, open_sides: np.ndarray) -> Pressure:
    corners, places = _renumbered(mesh)
    chunks = len(places) // CHUNK + 1
    count = chunks * CHUNK
    columns = aligned(geometry.shape, _column_type(mesh.lanes))
    columns["corners"] = in_blocks(corners, mesh.lanes)
    for axis in "xy":
        opposite = np.roll(geometry[f"normal_{axis}"] * geometry["length"], -1, axis=1)
        opposite -= opposite.mean(axis=1, keepdims=True)  # On a curved Earth they do not quite cancel.
        columns[f"gradient_{axis}"] = -0.5 * opposite * geometry["inverse_area"][:, None]

    shape = count // GROUP, GROUP
    shapes = dict.fromkeys(("area", "is_open", "lasting", "bed_flux"), shape) | {"reach": (2, *shape)}
    nodes = Nodes(*(aligned(shapes.get(name, (*shape, 4)), np.float32) for name in Nodes._fields))
    thirds = np.repeat(1 / (3 * geometry["inverse_area"].ravel()), 3)
    nodes.area.ravel()[:] = np.bincount(corners.ravel(), thirds, count)
    cell, side = np.divmod(open_sides, 3)
    nodes.is_open.ravel()[[corners[cell, side], corners[cell, (side + 1) % 3]]] = 1

    by_block = corners.reshape(len(columns), -1)
    first_chunks = np.concatenate([[0], np.maximum.accumulate(by_block.max(axis=1))[:-1] // CHUNK, [chunks]])
    return Pressure(
        columns,
        nodes,
        _distances(corners[: mesh.count], places, count),
        first_chunks,
        _touching_blocks(by_block, chunks),
        np.zeros((5, chunks)),
        np.zeros(3),
        np.zeros(3, np.int64),
    )
