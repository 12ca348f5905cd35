"""Before the first job: what a simulator can tell of a study's answers without running anything."""

from __future__ import annotations

import multiprocessing
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from tsunami_mice.config import Level
from tsunami_mice.errors import UserError
from tsunami_mice.simulators.base import Doubt, Simulator
from tsunami_mice.study.store import Study

_PATIENCE = 12.0  # s for a whole study; enough to look at the paper's mesh, and no bar to a dry run


class Objection(NamedTuple):
    warning: str
    unless: str = ""  # as in a ``Doubt``


def preflight(study: Study) -> list[Objection]:
    """At most one for each level, or the ``UserError`` that a simulator's ``doubt`` raises.

    Costs nothing where no simulator has that method.
    """
    levels = [
        level for level in study.config.fidelities if type(level.simulator).doubt is not Simulator.doubt
    ]
    shared = study.folder / "shared"  # not study.shared, which makes the folder
    found = (_look_at(level, shared, _PATIENCE / len(levels)) for level in levels)
    return [objection for objection in found if objection]


def _look_at(level: Level, shared: Path, seconds: float) -> Objection | None:
    """In a process of its own, which can be stopped while it meshes, and which leaves no threads here."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    found: list[tuple[dict[str, float], Doubt]] = []
    finished, deadline = False, time.monotonic() + seconds
    with tempfile.TemporaryDirectory(prefix="tsunami-mice-") as folder, reader:
        process = context.Process(target=_send_doubts, args=(level, shared, Path(folder), writer))
        process.start()
        writer.close()
        try:
            with suppress(EOFError):
                while not finished and reader.poll(max(deadline - time.monotonic(), 0)):
                    entry = reader.recv()
                    if isinstance(entry, UserError):
                        raise entry
                    if entry is None:
                        finished = True
                    else:
                        found.append(entry)
                        finished = bool(entry[1].unless)  # a worse corner would change nothing
        finally:
            process.kill()
            process.join()
    name = f"{level.simulator_name}{level.name and f' at {level.name}'}"
    if found and found[-1][1].severity >= 1:
        values, doubt = found[-1]
        scenario = ", ".join(f"{key}={value:g}" for key, value in values.items())
        return Objection(
            f"{name} is in doubt for scenarios such as {scenario}: {doubt.message}", doubt.unless
        )
    if not finished:
        return Objection(
            f"the cases of {name} could not all be looked at within {seconds:g} s, so any doubt about them "
            "will show only in the logs of the runs"
        )
    return None


def _send_doubts(level: Level, shared: Path, folder: Path, writer: Connection) -> None:
    # A copy, since until a study has runs its settings may change, and what they shared with them.
    warnings.simplefilter("ignore")  # each run keeps its own
    with suppress(OSError):
        shutil.copytree(shared, folder, dirs_exist_ok=True)
    try:
        for entry in _growing_doubts(level, folder):
            writer.send(entry)
    except UserError as refusal:
        writer.send(UserError(str(refusal)))
    writer.send(None)


def _growing_doubts(level: Level, shared: Path) -> Iterator[tuple[dict[str, float], Doubt]]:
    """Climbs from the box's lowest corner towards its worst, by one input at a time."""
    inputs = level.scenario.inputs()
    corner, worst = {name: span.low for name, span in inputs.items()}, 0.0
    for change in ({}, *({name: span.high} for name, span in inputs.items())):
        values = corner | change
        # The study may never come to a corner, and its own steps report any case that they cannot build.
        try:
            case = level.simulator.capabilities().adapted("", level.scenario.build(values, shared))
        except Exception:
            continue
        if (doubt := level.simulator.doubt(case)) and doubt.severity > worst:
            corner, worst = values, doubt.severity
            yield values, doubt
