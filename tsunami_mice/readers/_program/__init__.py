"""What a program of the user's wrote. A damaged file is an error here, and never a number."""

from __future__ import annotations

from pathlib import Path
from pkgutil import resolve_name

from tsunami_mice.readers._program.selection import Record, Selection

__all__ = ["Record", "Selection", "read_selection"]

# By the setting that asks for each. Only that one is imported, with the libraries that it needs.
_READERS = {
    "column": "table:read_column",
    "variable": "netcdf:read_variable",
    "key": "document:read_key",
    "pattern": "log:read_matches",
    None: "grid:read_whole_file",
}


def read_selection(path: Path, selection: Selection) -> Record:
    record: Record = resolve_name(f"{__name__}.{_READERS[selection.selector]}")(path, selection)
    return record
