"""Runs any simulator, and lets through only a result that can be trusted."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.simulators._plausible import check_result
from tsunami_mice.simulators.base import Job, Simulator
from volna_io import Case, FormatError, Result

__all__ = ["run_simulator"]


@contextmanager
def naming_the_log(job: Job) -> Iterator[None]:
    """Every fault of the code becomes ``RunFailed``.

    ``UserError`` passes through, since a missing program or a case that the code cannot represent is no
    property of this scenario.
    """
    job.log.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except UserError:
        raise
    except (Exception, SystemExit) as error:
        foreseen = isinstance(error, RunFailed | FormatError)
        reason = str(error) if foreseen else f"{type(error).__name__}: {error}"
        with job.log.open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(f"{'' if foreseen else traceback.format_exc()}The run failed: {reason}\n")
        raise RunFailed(f"{reason} (log: {job.log})") from error


def run_simulator(simulator: Simulator, case: Case, job: Job) -> Result:
    """The checked result of one run. Raises ``RunFailed``, naming the log, or ``UserError``."""
    job.scratch.mkdir(parents=True, exist_ok=True)
    case = simulator.capabilities().adapted(type(simulator).__name__, case)
    with naming_the_log(job):
        result = simulator.run(case, job)
        check_result(case, result)
    # A simulator that wraps another passes on that one's revision.
    return replace(result, numerics_revision=max(result.numerics_revision, simulator.numerics_revision()))
