"""The last step of a round: its outputs, from its results."""

from __future__ import annotations

import sys
import time
import warnings

from tsunami_mice.doubts import count_kinds
from tsunami_mice.errors import UserError
from tsunami_mice.files import write_text
from tsunami_mice.study.collect import collect, collect_ended, format_runs
from tsunami_mice.study.rounds import Round
from tsunami_mice.study.store import Study

_SECONDS_BETWEEN_LOOKS = 0.5


def refuse_too_many_failures(study: Study, with_holdout: bool = True) -> None:
    failures = collect(study, study.design_plan + (study.holdout_plan if with_holdout else [])).failures
    if len(failures) > study.max_failures:
        raise UserError(
            f"{len(failures)} runs have failed, and max_failures is {study.max_failures}. "
            f"The last was {failures[-1].run}: {failures[-1].reason}\n"
            "Mend the cause and queue them again with `tsunami-mice retry`, or raise max_failures."
        )


def _await_results(study: Study, round_: Round, seconds: float) -> None:
    """On a network file system, word that a job has ended can come before its result does."""
    deadline = time.monotonic() + seconds
    for run in study.runs_in_budget([round_]):
        if run.pending:
            print(f"Waiting up to {seconds:g} s for {run.result} to appear.", file=sys.stderr, flush=True)
        while run.pending and time.monotonic() < deadline:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            list(run.folder.glob("*"))  # a listing renews what an NFS client remembers of a folder


def extract(study: Study, round_: Round, latency: int = 0) -> None:
    """``latency`` is the time that a file may take to appear, s."""
    _await_results(study, round_, latency)
    ended = collect_ended(study, [round_], alone=True)
    for counted in count_kinds({run.name: run.warnings for run in ended.finished if not round_.checks_mesh}):
        warnings.warn(counted.message, stacklevel=1)
    if ended.failures:
        refuse_too_many_failures(study)
    elif round_.kind == "design" and study.config.fidelities[-1].model:
        # A run of a user's own model may show as cut short only beside those of other rounds.
        refuse_too_many_failures(study, with_holdout=False)
    write_text(
        study.round_folder(round_) / "outputs.csv", format_runs(study, ended.finished, study.finest > 0)
    )
