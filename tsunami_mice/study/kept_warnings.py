"""The warnings of a run or of a study, in a file of lists by the step that gave them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tsunami_mice.doubts import gathering
from tsunami_mice.files import write_json
from tsunami_mice.study.rounds import read_record

FORMAT_VERSION = 1


def kept_warnings(path: Path) -> dict[str, list[str]]:
    return read_record(path)["warnings"] if path.exists() else {}


def keep_warnings(path: Path, step: str, messages: list[str]) -> None:
    """In place of any from an earlier try at that step."""
    if (earlier := kept_warnings(path)).get(step, []) != messages:
        write_json(path, {"format_version": FORMAT_VERSION, "warnings": earlier | {step: messages}})


@contextmanager
def keeping_warnings(path: Path, step: str) -> Iterator[None]:
    """End it before storing what the step made, so that a crash cannot leave that without its warnings."""
    with gathering() as messages:
        yield
    keep_warnings(path, step, messages)
