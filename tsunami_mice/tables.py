"""Writing CSV that reads back exactly, and in which a spreadsheet evaluates nothing."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real

from tsunami_mice.readers._numbers import is_number

__all__ = ["format_csv"]

# A formula, a comment, or text that would lose an apostrophe of its own on reading.
_NEEDS_APOSTROPHE = re.compile(r"[-=+@#%]|'[-=+@#%'.,\d]")
_NEEDS_QUOTES = re.compile(r'[",;|`\t\r\n]')


def _text(text: str, is_name: bool) -> str:
    text = text.strip()
    if is_name if is_number(text) else _NEEDS_APOSTROPHE.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cell(value: object) -> str:
    if isinstance(value, float):
        return float.__repr__(value)
    if value is None:
        return ""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return repr(float(value))
    return _text(str(value), is_name=False)


def format_csv(names: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A header and one line a row. None is an empty cell.

    Text that a spreadsheet would take for a formula gets an apostrophe, which ``read_table`` removes.
    """
    lines = [",".join(_text(name, is_name=True) for name in names)]
    lines.extend(",".join(map(_cell, row)) for row in rows)
    return "\n".join(lines) + "\n"
