"""The sections of an MSH file of version 2.2, 4.0 or 4.1, in text or binary.

meshio refuses 4.0 and files saved with SaveAll, and drops reversed curves from their groups.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from volna_io._checks import FormatError

# By gmsh's number for a type of element: its name, its nodes, and how many of those are corners.
ELEMENTS = {
    15: ("point", 1, 1),
    1: ("line", 2, 2),
    8: ("line3", 3, 2),
    2: ("triangle", 3, 3),
    9: ("triangle6", 6, 3),
    3: ("quad", 4, 4),
    16: ("quad8", 8, 4),
    10: ("quad9", 9, 4),
}
_CHUNK = 1 << 20  # bytes of text that are parsed at once


class Block(NamedTuple):
    kind: int  # a key of ELEMENTS
    nodes: np.ndarray  # (elements, nodes of each) by the file's own numbers
    groups: tuple[int, ...]  # physical


class Contents(NamedTuple):
    numbers: np.ndarray  # (nodes,)
    points: np.ndarray  # (nodes, 3)
    blocks: list[Block]
    curve_names: dict[int, str]  # of physical groups


class _Numbers:
    """Reads on through a section. ``int``, ``size`` and ``real`` differ only in a binary file."""

    def __init__(self, data: bytes, kinds: dict[str, str] | None) -> None:
        self.kinds, self._data, self._at = kinds, data, 0
        self._values = np.empty(0) if kinds else _parse(data)

    def rows(self, count: int, *columns: tuple[str, int]) -> list[np.ndarray]:
        """An array of ``count`` rows for each kind and width."""
        if count < 0:
            raise ValueError("a count is negative")
        if self.kinds:
            layout = np.dtype([("", self.kinds[kind], (width,)) for kind, width in columns])
            table = np.frombuffer(self._data, layout, count, self._at)
            self._at += table.nbytes
            parts = [table[name] for name in layout.names or ()]
        else:
            edges = np.cumsum([width for _, width in columns])
            flat = self._values[self._at : self._at + count * edges[-1]]
            self._at += flat.size
            parts = np.split(flat.reshape(count, edges[-1]), edges[:-1], axis=1)
        return [
            part.astype(float if kind == "real" else np.int64)
            for part, (kind, _) in zip(parts, columns, strict=True)
        ]

    def take(self, kind: str, count: int = 1) -> list:
        return self.rows(count, (kind, 1))[0].ravel().tolist()

    def counted(self) -> list[int]:
        return self.take("int", *self.take("size"))

    def remaining_ints(self) -> np.ndarray:
        count = (len(self._data) - self._at) // 4 if self.kinds else len(self._values) - self._at
        return self.rows(count, ("int", 1))[0].ravel()


def _parse(text: bytes) -> np.ndarray:
    parts, start = [np.empty(0)], 0
    while start < len(text):
        end = text.find(b"\n", start + _CHUNK) + 1 or len(text)
        parts.append(np.array(text[start:end].split(), dtype=float))
        start = end
    return np.concatenate(parts)


def _sections(data: bytes) -> dict[str, bytes]:
    sections, position = {}, 0
    while start := re.compile(rb"^[ \t]*\$(\w+)[ \t]*\r?\n", re.MULTILINE).search(data, position):
        if not (end := re.compile(rb"\$End" + start[1] + rb"\b", re.IGNORECASE).search(data, start.end())):
            raise ValueError(f"its section ${start[1].decode()} is not closed")
        sections[start[1].decode().lower()], position = data[start.end() : end.start()], end.end()
    if "parametricnodes" in sections:
        raise FormatError("holds parametric nodes; save it as version 4.1, or without Mesh.SaveParametric")
    if not {"meshformat", "nodes", "elements"} <= sections.keys():
        raise ValueError("it must begin with the line $MeshFormat, and hold nodes and elements")
    return sections


def _width(kind: int) -> int:
    if kind not in ELEMENTS:
        raise FormatError(f"holds elements of gmsh's type {kind}; only a surface of triangles can be used")
    return ELEMENTS[kind][1]


def _alike(flat: np.ndarray, width: int, telling: slice) -> np.ndarray:
    """The leading rows of ``width`` that agree with the first in the ``telling`` columns."""
    most = 16
    while True:
        rows = flat[: max(min(most, len(flat) // width), 1) * width].reshape(-1, width)
        differs = (rows[:, telling] != rows[0, telling]).any(axis=1)
        if differs.any() or len(rows) < most:
            return rows[: differs.argmax() or None]
        most *= 16


def _elements_2(numbers: _Numbers, count: int) -> Iterator[Block]:
    flat = numbers.remaining_ints()
    while count > 0:
        if numbers.kinds:
            kind, each, tags = flat[:3].tolist()
            rows = _alike(flat, 3 + each * (1 + tags + _width(kind)), slice(0, 3))
            elements = rows[:, 3:].reshape(-1, 1 + tags + _width(kind))[:, 1:]
        else:
            _, kind, tags = flat[:3].tolist()
            rows = _alike(flat, 3 + tags + _width(kind), slice(1, 3))
            elements = rows[:, 3:]
        flat, count = flat[rows.size :], count - len(elements)
        groups = np.abs(elements[:, 0]) if tags else np.zeros(len(elements), dtype=int)
        for part in np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1):
            yield Block(kind, elements[part, tags:], (int(groups[part[0]]),))


def _read_2(
    sections: dict[str, bytes], kinds: dict[str, str] | None
) -> tuple[np.ndarray, np.ndarray, list[Block]]:
    # The counts are text even in a binary file.
    (nodes, points), (elements, cells) = (
        sections[name].lstrip().split(b"\n", 1) for name in ("nodes", "elements")
    )
    numbers, coordinates = _Numbers(points, kinds).rows(int(nodes), ("int", 1), ("real", 3))
    return numbers.ravel(), coordinates, list(_elements_2(_Numbers(cells, kinds), int(elements)))


def _groups_of_curves(numbers: _Numbers, early: bool, partitioned: bool) -> dict[int, tuple[int, ...]]:
    if partitioned:
        numbers.take("size")
        numbers.take("int", 2 * numbers.take("size")[0])
    groups = {}
    for dimension, count in enumerate(numbers.take("size", 4)[:2]):
        for _ in range(count):
            tag, *parent = numbers.take("int", 3 if partitioned else 1)
            if partitioned:
                numbers.counted()
            numbers.take("real", 6 if dimension or early else 3)
            physical = numbers.counted()
            if dimension:
                numbers.counted()
                # A sign only gives the curve's direction. A cut between partitions has its surface's groups.
                groups[tag] = tuple(map(abs, physical)) if parent[:1] in ([], [1]) else ()
    return groups


def _read_4(
    sections: dict[str, bytes], kinds: dict[str, str] | None, early: bool
) -> tuple[np.ndarray, np.ndarray, list[Block]]:
    """``early`` is version 4.0, which orders and sizes its fields otherwise."""
    groups: dict[int, tuple[int, ...]] = {}
    for name in sections.keys() & {"entities", "partitionedentities"}:
        groups |= _groups_of_curves(_Numbers(sections[name], kinds), early, name != "entities")

    def headings(numbers: _Numbers) -> Iterator[tuple[int, int, int, int]]:
        for _ in range(numbers.take("size", 2 if early else 4)[0]):
            first, second, kind = numbers.take("int", 3)
            dimension, entity = (second, first) if early else (first, second)
            yield dimension, entity, kind, numbers.take("size")[0]

    numbers, tags, points = _Numbers(sections["nodes"], kinds), [np.empty((0, 1), int)], [np.empty((0, 3))]
    for dimension, _, parametric, count in headings(numbers):
        reals = ("real", 3 + dimension * bool(parametric))
        own, place = (
            numbers.rows(count, ("int", 1), reals)
            if early
            else numbers.rows(count, ("size", 1)) + numbers.rows(count, reals)
        )
        tags.append(own)
        points.append(place[:, :3])
    numbers, blocks = _Numbers(sections["elements"], kinds), []
    for dimension, entity, kind, count in headings(numbers):
        (rows,) = numbers.rows(count, ("int" if early else "size", 1 + _width(kind)))
        blocks.append(Block(kind, rows[:, 1:], groups.get(entity, ()) if dimension == 1 else ()))
    return np.concatenate(tags).ravel(), np.concatenate(points), blocks


def _curve_names(section: bytes) -> dict[int, str]:
    try:
        text = section.decode()
    except UnicodeDecodeError:
        text = section.decode("cp1252", "replace")
    lines = re.findall(r"^[ \t]*1[ \t]+(\d+)[ \t]+(\S.*)", text.replace("\r", ""), re.MULTILINE)
    return {int(number): name.strip().strip('"') for number, name in lines}


def _as_utf8(data: bytes) -> bytes:
    if b"\0" in data[:4]:
        big_endian = data.startswith((b"\xfe\xff", b"\0"))
        data = data.decode("utf-16-be" if big_endian else "utf-16-le").encode()
    data = data.removeprefix(b"\xef\xbb\xbf")
    return data if b"\n" in data[:100] else data.replace(b"\r", b"\n")


def read_contents(data: bytes) -> Contents:
    try:
        sections = _sections(_as_utf8(data))
        line, _, one = sections["meshformat"].lstrip().partition(b"\n")
        version, binary, size = map(float, line.split()[:3])
        order = ">" if one.startswith(b"\0") else "<"
        kinds = {"int": f"{order}i4", "size": f"{order}u{size:.0f}", "real": f"{order}f8"} if binary else None
        if not 2 <= version <= 4.1 or 3 <= version < 4:
            raise FormatError(f"is MSH {version:g}; save it as version 2.2 or 4.1")
        read = _read_2(sections, kinds) if version < 3 else _read_4(sections, kinds, version == 4)
    except FormatError:
        raise
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise FormatError(f"is not a whole MSH file ({error})") from error
    return Contents(*read, _curve_names(sections.get("physicalnames", b"")))
