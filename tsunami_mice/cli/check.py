"""``tsunami-mice check``"""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from tsunami_mice.cli import _comparison
from tsunami_mice.cli._comparison import Row, say
from tsunami_mice.cli._model_check import check_model
from tsunami_mice.cli._studies import ConfigFile, SimulatorName
from tsunami_mice.config import Config, Level, load_config
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.scenarios.trials import TRIALS, Trial
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.running import run_simulator
from tsunami_mice.steps.probe import FAILED, Finding
from tsunami_mice.tables import format_csv
from tsunami_mice.workflow.cluster_check import check_cluster
from tsunami_mice.workflow.launch import written_config

_HEADER = ["simulator", "check", "expected_m", "found_m", "error_m", "allowed_m", "seconds", "verdict"]


def _try(trial: Trial, level: Level, config: Config, folder: Path) -> Row:
    folder.mkdir()
    job = Job(folder / "scratch", folder / "run.log", config.threads, config.time_limit)
    named: Row = [level.simulator_name, trial.name, trial.expected]
    allowed = float(f"{trial.allowed_error:.3g}")
    try:
        case = trial.build(folder)
        result = run_simulator(level.simulator, case, job)
        found = trial.measure(case, result)
    except (RunFailed, UserError) as error:
        say(f"Error: {trial.name}: {error}")
        return [*named, "", "", allowed, "", "failed"]
    say(f"{trial.name}: {result.steps} steps of {result.solver} {result.solver_version}".rstrip())
    miss = found - trial.expected
    verdict = "passed" if abs(miss) <= trial.allowed_error else "failed"
    return [*named, float(f"{found:.5g}"), float(f"{miss:.3g}"), allowed, round(result.seconds, 2), verdict]


def _compare_levels(settings: Config, root: Path, asked: bool) -> list[Row]:
    rows: list[Row] = []
    for number, level in enumerate(settings.fidelities, start=1):
        own = _comparison.compare(level, settings, root / f"centre-{number}", asked)
        print(format_csv(_HEADER, own).partition("\n")[2], end="", flush=True)
        rows += own
    if differing := sum(row[-1] == _comparison.DIFFERS for row in rows):
        say(
            f"Warning: the codes differ widely at {differing} gauge{'s' * (differing > 1)}, so at least one "
            "is far out on this mesh. Refine it until they agree before you trust a study on it."
        )
    return rows


def _check_cluster(profile: str, config: Path | None, simulator: str | None) -> None:
    written = written_config([config] if config else [], {"simulator": simulator} if simulator else {})
    findings = check_cluster(written, profile)
    print(format_csv(Finding._fields, findings), end="", flush=True)
    if failed := [finding.check for finding in findings if finding.verdict == FAILED]:
        raise UserError(f"the job ran, but these checks failed: {', '.join(failed)}")


def check(
    config: ConfigFile = None,
    simulator: SimulatorName = None,
    compare: Annotated[
        bool | None,
        typer.Option(help="Compare the central scenario with the built-in solver. By default, unless long."),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(help="Send one short job through this profile's queue instead, as with slurm."),
    ] = None,
) -> None:
    """Find the simulator, run two cases with known answers and the study's own, and print the errors."""
    if profile:
        _check_cluster(profile, config, simulator)
        return
    settings = load_config(config, simulator=simulator)
    if settings.fidelities[-1].model:
        check_model(settings)
        return
    levels: list[Level] = []
    for level in settings.fidelities:
        if all(level.simulator != earlier.simulator for earlier in levels):
            level.simulator.check_available()
            tasks, gpus = level.simulator.allocation()
            asks = {0: "do not ask for a GPU", 1: "ask for a GPU"}.get(gpus, f"ask for {gpus} GPUs")
            have = f"have {tasks} tasks and " * (tasks > 1)
            say(f"{level.simulator_name}: found. On a cluster its jobs {have}{asks}.")
            levels.append(level)

    root = Path(tempfile.mkdtemp(prefix="tsunami-mice-"))
    runs = enumerate(((level, trial) for level in levels for trial in TRIALS), start=1)
    rows = [_try(trial, level, settings, root / f"check-{number}") for number, (level, trial) in runs]
    print(format_csv(_HEADER, rows), end="", flush=True)
    if failed := sum(row[-1] == "failed" for row in rows):
        raise UserError(f"{failed} of {len(rows)} checks failed; their files are in {root}")
    compared = [] if compare is False else _compare_levels(settings, root, bool(compare))
    # A failed run's log stays, since its message names it.
    if not (
        any(row[-1] == _comparison.NOT_COMPARED for row in compared) and any(root.glob("centre-*/*.log"))
    ):
        shutil.rmtree(root)
