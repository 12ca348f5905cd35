"""The folder as a study's launch found it, so that its runs need not read large files again."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

from tsunami_mice.files import write_text
from tsunami_mice.scenarios._template.folder import Entry

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Survey:
    listing: dict[str, Entry]
    with_braces: list[str]
    digests: dict[str, str] = field(default_factory=dict)  # only a study takes the time for these

    def write(self, path: Path) -> None:
        write_text(path, json.dumps({"format_version": _FORMAT_VERSION, **vars(self)}))

    @classmethod
    def read(cls, path: Path) -> Survey:
        stored = json.loads(path.read_bytes())
        listing = {
            name: Entry(kind, size, tuple(stamps), target)
            for name, (kind, size, stamps, target) in stored["listing"].items()
        }
        return cls(listing, stored["with_braces"], stored["digests"])
