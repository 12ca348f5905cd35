"""Numbers as people write them: with a decimal point or comma, and marks between thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable

# A workbook's numbers arrive as floats, and need no interpreting.
Cell = str | float

_TO_ASCII = {0xFF01 + offset: 0x21 + offset for offset in range(94)} | {0x2212: "-", 0x2013: "-", 0x2019: "'"}
_MISSING = {"", "-", "--", "?", "na", "n/a", "nan", "-nan", "null", "none", "missing", "failed", "<na>"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?|{grouped}(?:[{decimal}]\d+)?)"
    )


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}


def readings(cell: Cell) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    text = cell if cell.isascii() else cell.translate(_TO_ASCII)
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, pattern in _PATTERNS.items()
        # "1," is a number and a separator.
        if pattern.fullmatch(text) and not text.endswith(",")
    }


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(cell)))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that ``cells`` prove to be in use: 0,5 proves one, and 1,500 does not."""
    return {mark for cell in cells if len(found := readings(cell)) == 1 for mark in found}
