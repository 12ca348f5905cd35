"""A mesh as its file has it, and the lines of numbers that such files are made of."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from volna_io import FormatError, Mesh

Line = tuple[int, str]  # its number from 1, and its text
_DECIMAL_COMMAS = re.compile(r"[^,.]*([\s;][-+]?\d++,\d++[^,.]*)+")


@dataclass(frozen=True)
class MeshFile:
    mesh: Mesh  # in the file's own coordinates
    z: np.ndarray  # (nodes,) in the file's own unit
    positive: Literal["up", "down"] | None = None  # only where the format settles it
    open_tags: tuple[str, ...] | None = None  # likewise
    unsupported: dict[str, str] = field(default_factory=dict)  # tag -> what it is, if neither wall nor open
    remarks: str = ""  # its title or name, which may state a coordinate system


def split_words(text: str) -> list[str]:
    """Fortran and spreadsheets both allow commas between numbers; a comma within spaced ones is decimal."""
    if "," in text:
        text = text.replace(",", "." if _DECIMAL_COMMAS.fullmatch(text.partition("!")[0]) else " ")
    return text.replace(";", " ").replace("!", " !").split()


def leading_numbers(lines: Sequence[Line], count: int, what: str) -> np.ndarray:
    """The first ``count`` numbers of each line, as (lines, count). What follows them is a comment."""
    values = np.empty((len(lines), count))
    for row, (number, text) in enumerate(lines):
        try:
            found = [float(word) for word in split_words(text.lower().replace("d", "e"))[:count]]
        except ValueError:
            found = []
        if len(found) < count:
            raise FormatError(f"line {number} should be {what}, and is '{text.strip()[:60]}'")
        values[row] = found
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise FormatError(f"line {lines[int(finite.argmin())][0]} holds a value that is not finite")
    return values


def chain(nodes: np.ndarray) -> np.ndarray:
    """The edges that join a string of nodes."""
    edges = np.column_stack([nodes[:-1], nodes[1:]]).astype(int)
    return edges[edges[:, 0] != edges[:, 1]]
