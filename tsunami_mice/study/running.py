"""The middle steps of a round: building each run's case, simulating it, and extracting its outputs."""

from __future__ import annotations

import shutil
import sys
import time
import traceback
from pathlib import Path

from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.files import atomic, locked, write_json, write_text
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.running import run_simulator
from tsunami_mice.study.collect import collect, collect_ended, format_runs
from tsunami_mice.study.rounds import Round, Run, read_record
from tsunami_mice.study.store import Study
from volna_io import Case, FormatError, Result, read_case, write_case, write_mesh, write_result

_SPARE_BYTES = 4 << 20
_SECONDS_BETWEEN_WRITES = 5.0


def _require_space(folder: Path, size: int = 0) -> None:
    """Writes to find out, since a quota does not show in the free space."""
    probe = folder / ".partial-probe"
    try:
        probe.write_bytes(bytes(min(size + _SPARE_BYTES, 64 << 20)))
    except OSError as error:
        raise UserError(
            f"cannot write in {folder} ({error.strerror}). Make room and give the same command again"
        ) from None
    finally:
        probe.unlink(missing_ok=True)


def _give_up(run: Run, reason: str) -> None:
    write_json(run.failure, {"failure": reason})
    print(f"Gave up {run}: {reason}", file=sys.stderr)


def _build(study: Study, run: Run) -> None:
    if not run.pending or run.case.exists():
        return
    run.folder.mkdir(exist_ok=True)
    _require_space(run.folder)
    try:
        case = study.config.fidelities[run.level].scenario.build(run.inputs, study.shared)
    except (UserError, OSError):
        raise
    except Exception as error:
        write_text(run.log, traceback.format_exc())
        _give_up(run, f"its case could not be built: {error} (log: {run.log})")
        return
    with atomic(run.mesh) as partial:
        write_mesh(partial, case.mesh)
    write_case(run.case, case)


def build(study: Study, round_: Round) -> None:
    for run in study.runs(round_):
        with locked(run.folder / ".lock"):
            _build(study, run)


def _store(run: Run, case: Case, result: Result) -> None:
    # On a full disk, waiting for room as long as the run took costs no more than running it again.
    deadline = time.monotonic() + result.seconds
    while True:
        try:
            write_result(run.result, case, result)
            return
        except (OSError, RuntimeError, FormatError) as error:
            if time.monotonic() + _SECONDS_BETWEEN_WRITES > deadline:
                raise UserError(f"cannot write {run.result} ({error}). Is the disk full?") from None
        time.sleep(_SECONDS_BETWEEN_WRITES)


def _attempt(study: Study, run: Run, attempt: int, threads: int) -> None:
    case = read_case(run.case)
    limit = study.config.time_limit
    job = Job(run.folder.resolve() / "scratch", run.log, threads, limit and limit * 2 ** (attempt - 1))
    shutil.rmtree(job.scratch, ignore_errors=True)
    _require_space(run.folder, run.case.stat().st_size)
    with run.log.open("a", encoding="utf-8") as log:
        log.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} attempt {attempt}\n")
    try:
        result = run_simulator(study.config.fidelities[run.level].simulator, case, job)
    except RunFailed:
        # A code that dies for want of space says nothing about its scenario.
        _require_space(run.folder)
        raise
    finally:
        shutil.rmtree(job.scratch, ignore_errors=True)
    _store(run, case, result)


def _simulate(study: Study, run: Run, threads: int) -> None:
    """One more try at a pending run.

    Tries are counted before they start, since Slurm ends a job without warning. The count begins anew
    at each launch, so that interrupting a study never uses up a run's attempts.
    """
    counter, allowed = run.folder / "attempts.json", study.config.attempts
    earlier = read_record(counter) if counter.exists() else {}
    attempt = 1 + (earlier["attempts"] if earlier.get("launch") == study.launch else 0)
    if attempt > allowed:
        _give_up(run, f"its job was killed, perhaps at its limit of time or memory (log: {run.log})")
        return
    write_json(counter, {"launch": study.launch, "attempts": attempt})
    try:
        _attempt(study, run, attempt, threads)
    except RunFailed as error:
        if attempt < allowed:
            print(f"{run} failed in attempt {attempt} of {allowed}: {error}", file=sys.stderr)
            return
        _give_up(run, str(error))
    except (UserError, OSError, FormatError):
        counter.unlink()
        raise
    counter.unlink()


def simulate(study: Study, round_: Round, job: int, threads: int) -> None:
    """Exits with a failure while any of the job's runs deserves another try, with more time and memory."""
    runs = [run for run in study.runs(round_) if run.job == job]
    for run in runs:
        # A job that outlived its workflow may still be at work on this run.
        with locked(run.folder / ".lock"):
            for leftover in run.folder.glob(".partial-*"):
                leftover.unlink()
            _build(study, run)
            if run.pending:
                _simulate(study, run, threads)
            if run.result.exists() and not study.config.keep_cases:
                run.case.unlink(missing_ok=True)
                run.mesh.unlink(missing_ok=True)
    if any(run.pending for run in runs):
        raise SystemExit(1)


def refuse_too_many_failures(study: Study) -> None:
    failures = collect(study, study.design_plan + study.holdout_plan).failures
    if len(failures) > study.max_failures:
        raise UserError(
            f"{len(failures)} runs have failed, and max_failures is {study.max_failures}. "
            f"The last was {failures[-1].run}: {failures[-1].reason}\n"
            "Mend the cause and queue them again with `tsunami-mice retry`, or raise max_failures."
        )


def extract(study: Study, round_: Round) -> None:
    ended = collect_ended(study, [round_])
    if ended.failures:
        refuse_too_many_failures(study)
    write_text(
        study.round_folder(round_) / "outputs.csv", format_runs(study, ended.finished, study.finest > 0)
    )
