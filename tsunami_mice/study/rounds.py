"""Rounds and runs: their names, their files, and how a budget is cut into rounds."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tsunami_mice.errors import UserError

ROUND_PATTERN = r"(?:design|holdout|screen|mesh\d)-\d+-\d+"


def read_record(path: Path) -> dict:
    """One of the study's own JSON files."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise UserError(f"{path} is damaged ({error}); restore it from a copy") from None


@dataclass(frozen=True, order=True)
class Round:
    """Runs ``first`` to ``last`` of the design or the hold-out set, counted from 1.

    With several levels the numbers count cost, in runs of the finest level. The mesh check has a round
    "screen" to choose its scenarios, and runs them in "mesh0", "mesh1" and so on, each on a finer mesh.
    """

    kind: str
    first: int
    last: int

    @classmethod
    def named(cls, name: str) -> Round:
        kind, first, last = name.split("-")
        return cls(kind, int(first), int(last))

    def __str__(self) -> str:
        return f"{self.kind}-{self.first:04d}-{self.last:04d}"

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    @property
    def jobs(self) -> int:
        """A hold-out round's runs follow each other in one job; those of the others go side by side."""
        return 1 if self.kind == "holdout" else self.size

    @property
    def checks_mesh(self) -> bool:
        return self.kind not in ("design", "holdout")

    @property
    def refinements(self) -> int:
        """The steps by which its mesh is finer than the study's."""
        return int(self.kind.removeprefix("mesh")) if self.kind.startswith("mesh") else 0


@dataclass(frozen=True)
class Run:
    """One scenario at one level, and the folder that holds all that is known of it."""

    folder: Path
    inputs: dict[str, float]
    level: int
    job: int

    def __str__(self) -> str:
        return f"{self.folder.parent.name}/{self.folder.name}"

    @property
    def round(self) -> Round:
        return Round.named(self.folder.parent.name)

    @property
    def case(self) -> Path:
        return self.folder / "case.nc"

    @property
    def mesh(self) -> Path:
        return self.folder / "mesh.msh"

    @property
    def work(self) -> Path:
        """Where a user's own model ran."""
        return self.folder / "work"

    @property
    def result(self) -> Path:
        return self.folder / "result.nc"

    @property
    def log(self) -> Path:
        return self.folder / "run.log"

    @property
    def failure(self) -> Path:
        return self.folder / "failed.json"

    @property
    def warnings(self) -> Path:
        return self.folder / "warnings.json"

    @property
    def pace(self) -> Path:
        """Says how far it has come, while it runs."""
        return self.folder / ".pace"

    def how_far(self) -> str:
        with contextlib.suppress(OSError):
            return self.pace.read_text(encoding="utf-8") if self.pending else ""
        return ""

    @property
    def attempts(self) -> Path:
        return self.folder / "attempts.json"

    @property
    def outputs(self) -> Path:
        """What was taken from the result; only a cache."""
        return self.folder / "outputs.json"

    @property
    def pending(self) -> bool:
        return not (self.result.exists() or self.failure.exists())


def proposed_rounds(folder: Path) -> list[Round]:
    proposals = folder.glob("*/proposal.json")
    return sorted(Round.named(p.parent.name) for p in proposals if re.fullmatch(ROUND_PATTERN, p.parent.name))


def plan_rounds(kind: str, first: int, last: int, size: int, proposed: Iterable[Round]) -> list[Round]:
    """Covers runs ``first`` to ``last`` with the rounds that exist, and new ones of ``size`` between."""
    existing = {round_.first: round_ for round_ in proposed if round_.kind == kind}
    rounds = []
    while first <= last:
        if first in existing:
            rounds.append(existing[first])
        else:
            end = min(first + size - 1, last)
            end = next((start - 1 for start in range(first, end + 1) if start in existing), end)
            rounds.append(Round(kind, first, end))
        first = rounds[-1].last + 1
    return rounds
