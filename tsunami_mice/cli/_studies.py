"""Finds the study that a command means."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tsunami_mice.errors import UserError

if TYPE_CHECKING:
    from tsunami_mice.study.store import Study

StudyName = Annotated[
    str | None, typer.Argument(help="A study's name or folder. By default, the one launched last.")
]


def find_study(name: str | None) -> Study:
    from tsunami_mice.study.store import RESULTS, Study

    if name is not None:
        return Study.open(Path(name) if Path(name, "study.json").is_file() else RESULTS / name)
    records = list(RESULTS.glob("*/study.json"))
    if not records:
        raise UserError(f"there is no study in {RESULTS}; start one with `tsunami-mice run`")
    return Study.open(max(records, key=lambda record: record.stat().st_mtime).parent)
