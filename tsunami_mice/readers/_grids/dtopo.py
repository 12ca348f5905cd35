"""GeoClaw's files of a moving bed, of types 1, 2 and 3."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grids.raster import Raster, from_array
from tsunami_mice.readers._grids.text import read_text, read_values

_NUMBER = r"[-+]?[\d.]+(?:[eEdD][-+]?\d+)?"
# Three counts and six more numbers, each alone on its line but for a label. A topo file has five or six.
_HEADER = re.compile(
    r"\s*" + r"(\d+)(?:[ \t]+[^\s\d.+-].*)?\s*\n\s*" * 3 + rf"({_NUMBER})(?:[ \t]+[^\s\d.+-].*)?\s*\n\s*" * 6
)
_FOUR_COLUMNS = re.compile(rf"\s*(?:(?:{_NUMBER}[ \t]+){{3}}{_NUMBER}[ \t]*\n\s*){{2}}")


def is_dtopo(start: str) -> bool:
    return bool(_HEADER.match(start) or _FOUR_COLUMNS.match(start))


def _with_header(text: str, header: re.Match[str], path: Path) -> tuple[np.ndarray, ...]:
    numbers = [float(word.lower().replace("d", "e")) for word in header.groups()]
    shape = [int(count) for count in numbers[:3]]
    values = read_values(text, header.end(), count := int(np.prod(shape)), path)[0]
    if len(values) != count:
        raise UserError(f"{path} holds {len(values):,} values, not the {count:,} that its header states")
    x, y, times = (numbers[3 + axis] + numbers[6 + axis] * np.arange(shape[axis]) for axis in range(3))
    return times, x, y[::-1], values.reshape(shape[::-1])


def _in_columns(text: str, path: Path) -> tuple[np.ndarray, ...]:
    """Rows of t, x, y and the uplift."""
    values = read_values(text, 0, 0, path)[0]
    rows = values[: len(values) // 4 * 4].reshape(-1, 4)
    (times, x, y), places = zip(
        *(np.unique(column, return_inverse=True) for column in rows.T[:3]), strict=True
    )
    if len(values) != 4 * len(times) * len(x) * len(y):
        raise UserError(f"{path} has four columns, but they are not t, x, y and an uplift on one whole grid")
    uplifts = np.zeros((len(times), len(y), len(x)))
    uplifts[places[0], places[2], places[1]] = rows[:, 3]
    return times, x, y, uplifts


def read_dtopo(path: Path) -> tuple[np.ndarray, list[Raster]]:
    """The times, s, and the uplift at each."""
    text = read_text(path)
    header = _HEADER.match(text)
    times, x, y, uplifts = _with_header(text, header, path) if header else _in_columns(text, path)
    return times, [Raster(x, y, from_array(uplift), positive="up") for uplift in uplifts]
