"""What grids in text have in common: a long list of numbers, and remarks above it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import MAX_TEXT_MEGABYTES
from tsunami_mice.readers._text import decode, read_whole

HEADER_CHARACTERS = 8000
_CHUNK = 1 << 20  # characters parsed at once; a list of all the words would be ten times the file's size
_PLAIN = {"d": "e", "D": "e", ";": " ", '"': " ", "−": "-"}
# A comma is a decimal mark or a separator: these formats have no marks between thousands.
_READINGS = {",": str.maketrans(_PLAIN | {",": "."}), ".": str.maketrans(_PLAIN | {",": " "})}
_SEPARATING_COMMA = re.compile(r",[^\s;]*,|,\s|,-|\.")
_COMMENT = re.compile(r"[#!].*")


def read_text(path: Path) -> str:
    return decode(read_whole(path, MAX_TEXT_MEGABYTES, "a grid in text"), path).content


def _chunks(text: str, start: int) -> Iterator[tuple[int, str]]:
    gap = re.compile(r"\n|$")
    while start < len(text):
        end = next(gap.finditer(text, min(start + _CHUNK, len(text)))).end()
        yield start, text[start:end]
        start = end


def _parse(text: str, start: int, mark: str, path: Path) -> np.ndarray:
    parts = [np.empty(0)]
    for offset, chunk in _chunks(text, start):
        plain = _COMMENT.sub("", chunk) if "#" in chunk or "!" in chunk else chunk
        try:
            parts.append(np.array(plain.translate(_READINGS[mark]).split(), dtype=float))
        except ValueError:
            for number, line in enumerate(plain.split("\n"), text.count("\n", 0, offset) + 1):
                for word in line.split():
                    try:
                        np.array(word.translate(_READINGS[mark]).split(), dtype=float)
                    except ValueError:
                        raise UserError(f"{path}, line {number}: '{word[:60]}' is not a number") from None
    return np.concatenate(parts)


def read_values(text: str, start: int, count: int, path: Path) -> tuple[np.ndarray, str]:
    """The numbers from ``start`` on, and their decimal mark: that which gives ``count`` of them, if any."""
    if text.find(",", start) >= 0 and not _SEPARATING_COMMA.search(
        _COMMENT.sub("", text[start : start + _CHUNK])
    ):
        values = _parse(text, start, ",", path)
        if len(values) == count or len(other := _parse(text, start, ".", path)) != count:
            return values, ","
        return other, "."
    return _parse(text, start, ".", path), "."
