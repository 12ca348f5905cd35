"""A number, or a list of them, in JSON."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._program.fortran import read_text
from tsunami_mice.readers._program.selection import TIME, Record, Selection, in_seconds, in_turn


def _follow(content: Any, key: str) -> Any:
    """A number picks from a list, counting from 0 as JSON does; a name picks from each item of one."""
    first, _, rest = key.partition(".")
    if isinstance(content, dict):
        return content[key] if key in content else _follow(content[first], rest)
    if not isinstance(content, list):
        raise KeyError(key)
    if not first.removeprefix("-").isdigit():
        return [_follow(item, key) for item in content]
    return _follow(content[int(first)], rest) if rest else content[int(first)]


def _numbers(content: Any, key: str, path: Path) -> np.ndarray:
    try:
        found = np.array(_follow(content, key), dtype=object, ndmin=1)
    except (KeyError, IndexError):
        known = f"; its keys are {', '.join(list(content)[:30])}" if isinstance(content, dict) else ""
        raise UserError(f"{path} has no key '{key}'{known}") from None
    for item in found.flat:
        if item is not None and type(item) not in (int, float):
            raise UserError(f"{path}: '{key}' holds {json.dumps(item)[:40]}, which is not a number")
    return found.astype(float)  # null becomes NaN, as which many libraries write it


def _time_beside(content: Any, key: str) -> str | None:
    above = key.rpartition(".")[0]
    try:
        parent = _follow(content, above) if above else content
    except (KeyError, IndexError):
        return None
    names = parent[0] if isinstance(parent, list) and parent else parent
    found = [
        f"{above}.{name}".lstrip(".") for name in names if isinstance(names, dict) and TIME.fullmatch(name)
    ]
    return found[0] if len(found) == 1 and found != [key] else None


def read_key(path: Path, selection: Selection) -> Record:
    assert selection.key is not None
    try:
        content = json.loads(read_text(path))
    except ValueError as error:
        raise UserError(f"{path} is not whole JSON: {error}") from None
    what = f"{path}, key '{selection.key}',"
    values = selection.checked(_numbers(content, selection.key, path), what)
    if values.ndim == 2 and values.size:
        rows, columns = (np.arange(length, dtype=float) for length in values.shape)
        return Record(values.ravel(), x=columns, y=rows, is_spatial=True)
    time = selection.time or (_time_beside(content, selection.key) if values.size > 1 else None)
    times = None if time is None else in_seconds(_numbers(content, str(time), path), "", str(path))
    return in_turn(values.ravel(), times, what)
