"""The second step of a round: each run's mesh and case."""

from __future__ import annotations

import sys
import traceback
from pathlib import Path

from tsunami_mice.errors import UserError
from tsunami_mice.files import atomic, locked, write_json, write_text
from tsunami_mice.scenarios.refinement import build_refined
from tsunami_mice.steps.limits import check_steps
from tsunami_mice.study.kept_warnings import keeping_warnings
from tsunami_mice.study.rounds import Round, Run
from tsunami_mice.study.store import Study
from volna_io import write_case, write_mesh

_SPARE_BYTES = 4 << 20  # room for a small run's logs and records
_LARGEST_PROBE = 64 << 20  # bytes; writing more would cost a large run seconds


def require_space(folder: Path, size: int = 0) -> None:
    """Writes to find out, since a quota does not show in the free space."""
    probe = folder / ".partial-probe"
    try:
        probe.write_bytes(bytes(min(size + _SPARE_BYTES, _LARGEST_PROBE)))
    except OSError as error:
        raise UserError(
            f"cannot write in {folder} ({error.strerror}). Make room and give the same command again"
        ) from None
    finally:
        probe.unlink(missing_ok=True)


def give_up(run: Run, reason: str) -> None:
    write_json(run.failure, {"failure": reason})
    print(f"Gave up {run}: {reason}", file=sys.stderr)


def build_run(study: Study, run: Run) -> None:
    level = study.config.fidelities[run.level]
    if not run.pending or run.case.exists() or level.model:
        return
    run.folder.mkdir(exist_ok=True)
    require_space(run.folder)
    try:
        with keeping_warnings(run.warnings, "build"):
            case = build_refined(level.scenario, run.inputs, study.shared, run.round.refinements)
    except OSError:
        raise
    except Exception as error:
        # A finer mesh may be past a limit that the study's own is well within.
        if isinstance(error, UserError) and not run.round.refinements:
            raise
        write_text(run.log, traceback.format_exc())
        give_up(run, f"its case could not be built: {error} (log: {run.log})")
        return
    if not study.has_results:
        check_steps(level.scenario, case, study.config.max_steps)
    level.simulator.capabilities().check_case(level.simulator_name, case)
    with atomic(run.mesh) as partial:
        write_mesh(partial, case.mesh)
    write_case(run.case, case)


def build(study: Study, round_: Round) -> None:
    for run in study.runs(round_):
        with locked(run.folder / ".lock"):
            build_run(study, run)
