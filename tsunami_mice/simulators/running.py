"""Runs any simulator, and lets through only a result that can be trusted."""

from __future__ import annotations

import traceback

import numpy as np

from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.simulators.base import Job, Simulator
from volna_io import Case, FormatError, Result

__all__ = ["run_simulator"]

# Codes disagree on whether a film of water is wet, so only deeper cells are required to be.
_CLEARLY_WET = 0.05  # m


def run_simulator(simulator: Simulator, case: Case, job: Job) -> Result:
    """The checked result of one run.

    Every fault of the code becomes ``RunFailed``, naming the log. ``UserError`` passes through,
    since a missing program or a case that the code cannot represent is no property of this scenario.
    """
    job.scratch.mkdir(parents=True, exist_ok=True)
    job.log.parent.mkdir(parents=True, exist_ok=True)
    try:
        result = simulator.run(case, job)
        _check_result(case, result)
    except UserError:
        raise
    except (Exception, SystemExit) as error:
        foreseen = isinstance(error, RunFailed | FormatError)
        reason = str(error) if foreseen else f"{type(error).__name__}: {error}"
        with job.log.open("a", encoding="utf-8") as log:
            log.write(f"{'' if foreseen else traceback.format_exc()}The run failed: {reason}\n")
        raise RunFailed(f"{reason} (log: {job.log})") from error
    return result


def _check_result(case: Case, result: Result) -> None:
    if not isinstance(result, Result):
        raise RunFailed(f"the simulator returned {type(result).__name__}, not a volna_io.Result")
    result.check(case)
    # Allows for codes that keep time in single precision.
    if abs(result.time[-1] - case.end_time) > 1e-5 * case.end_time:
        raise RunFailed(f"the result ends at {result.time[-1]:g} s, and the case at {case.end_time:g} s")
    lost = np.isnan(result.max_elevation) & (case.initial_depth() > _CLEARLY_WET)
    if lost.any():
        raise RunFailed(f"max_elevation is NaN in {lost.sum()} cells that start under water")
