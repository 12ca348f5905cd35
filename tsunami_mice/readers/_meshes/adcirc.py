"""ADCIRC's fort.14, and SCHISM's hgrid.gr3, which is laid out alike. Depths count downward."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from tsunami_mice.readers._meshes.mesh_file import Line, MeshFile, chain, leading_numbers, split_words
from volna_io import FormatError, Mesh

# By ADCIRC's IBTYPE. Those that are not here are coasts and islands.
_OPEN = {30}
_UNSUPPORTED = {
    **dict.fromkeys((2, 12, 22, 32, 52, 102, 112, 122), "a river's inflow"),
    **dict.fromkeys((3, 13, 23), "a barrier that water can leave over"),
    **dict.fromkeys((4, 24, 5, 25, 64), "a levee or weir that water can pass"),
}


def _next(lines: Iterator[Line], count: int, what: str) -> list[Line]:
    taken = list(islice(lines, max(count, 0)))
    if len(taken) != count:
        raise FormatError(f"it ends after {len(taken):,} of its {count:,} lines of {what}; is it cut short?")
    return taken


def _counts(line: Line) -> list[int]:
    """The whole numbers that open a line."""
    words = split_words(line[1].replace("=", " ="))
    return [
        int(word) for word in words[: next((i for i, word in enumerate(words) if not word.isdigit()), None)]
    ]


def _boundaries(lines: Iterator[Line]) -> Iterator[tuple[int, np.ndarray]]:
    """The type and the edges of each in one of the two lists, either of which a file may end before."""
    if (first := next(lines, None)) is None:
        return
    count = int(leading_numbers([first], 1, "the number of boundaries")[0, 0])
    next(lines, None)  # their nodes in all
    for _ in range(count):
        (heading,) = _next(lines, 1, "a boundary")
        length = int(leading_numbers([heading], 1, "the number of a boundary's nodes")[0, 0])
        nodes = leading_numbers(_next(lines, length, "a boundary"), 1, "a node's number")[:, 0]
        yield [*_counts(heading), 0, 0][1], chain(nodes)


def _faces(lines: list[Line]) -> list[np.ndarray]:
    what = "an element's number, its count of 3 or 4 nodes, and those nodes"
    rows = leading_numbers(lines, 5, what).astype(int)
    if (odd := np.flatnonzero(~np.isin(rows[:, 1], (3, 4)))).size:
        raise FormatError(f"line {lines[odd[0]][0]} should be {what}")
    quadrangles = leading_numbers([lines[row] for row in np.flatnonzero(rows[:, 1] == 4)], 6, what)
    return [rows[rows[:, 1] == 3, 2:], quadrangles[:, 2:].astype(int)]


def read_adcirc(text: str) -> MeshFile:
    filled = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    # The title may be blank, or numbers itself; the counts are the last line above the nodes.
    start = next((i for i in (1, 0) if filled[i : i + 1] and len(_counts(filled[i])) == 2), None)
    if start is None:
        raise FormatError("it is not a mesh in gmsh's MSH, SMS's 2dm or ADCIRC's fort.14 format")
    elements, count = _counts(filled[start])
    lines = islice(filled, start + 1, None)
    nodes = leading_numbers(_next(lines, count, "nodes"), 4, "a node's number, x, y and depth")
    faces = _faces(_next(lines, elements, "elements"))
    edges = {f"open {number}": pairs for number, (_, pairs) in enumerate(_boundaries(lines), 1)}
    open_tags = list(edges)
    unsupported: dict[str, str] = {}
    for number, (kind, pairs) in enumerate(_boundaries(lines), 1):
        edges[tag := f"land {number}"] = pairs
        open_tags += [tag] * (kind in _OPEN)
        unsupported |= {tag: _UNSUPPORTED[kind]} if kind in _UNSUPPORTED else {}
    mesh, kept = Mesh.from_faces(nodes[:, 1:3], faces, edges, nodes[:, 0].astype(int))
    title = filled[0][1] if start else ""
    return MeshFile(mesh, nodes[kept, 3], "down", tuple(open_tags) if edges else None, unsupported, title)
