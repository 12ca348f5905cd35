"""Files in which rows of numbers alternate with remarks about them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsunami_mice.errors import UserError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class Block(NamedTuple):
    remarks: str  # the lines above it
    rows: np.ndarray

    def stated(self, name: str) -> float | None:
        """The first number that follows ``name =``."""
        found = re.search(rf"(?<![A-Za-z]){name}\s*=\s*({_NUMBER})", self.remarks, re.IGNORECASE)
        return float(found[1]) if found else None


def blocks(text: str, path: Path) -> Iterator[Block]:
    remarks: list[str] = []
    rows: list[list[float]] = []
    for number, line in enumerate([*text.split("\n"), "#"], 1):
        if not (words := line.split()):
            continue
        if not re.match(_NUMBER, words[0]):
            if rows:
                yield Block("\n".join(remarks), np.array(rows))
                remarks, rows = [], []
            remarks.append(line)
            continue
        words = [word.upper().replace("D", "E") for word in words]
        for word in words:
            if not re.fullmatch(_NUMBER, word):
                raise UserError(f"{path}, line {number}: '{word[:60]}' is not a number")
        if rows and len(words) != len(rows[0]):
            raise UserError(
                f"{path}, line {number} has {len(words)} values, and those above it {len(rows[0])}"
            )
        rows.append([float(word) for word in words])


def check_count(path: Path, found: int, stated: float | None, what: str) -> None:
    if stated is not None and found != stated:
        raise UserError(f"{path} holds {found} {what} where it states {stated:g}; is it cut short?")
