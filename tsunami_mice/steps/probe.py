"""What a job finds on its compute node: ``python -m THIS FOLDER THREADS``."""

from __future__ import annotations

import fcntl
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tsunami_mice.config import Config, Level, parse_config
from tsunami_mice.errors import RunFailed, UserError, plain_messages
from tsunami_mice.files import write_json
from tsunami_mice.scenarios.trials import LAKE_AT_REST
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.running import run_simulator
from tsunami_mice.study.rounds import read_record

ASKED, FOUND, LOCK = "asked.json", "found.json", "held.lock"  # in the check's folder
PASSED, DOUBTFUL, FAILED = "passed", "doubtful", "failed"
_PATIENCE = 30  # s for nvidia-smi, which hangs on a broken driver


class Finding(NamedTuple):
    check: str
    found: str
    verdict: str


def _verdict(passed: bool) -> str:
    return PASSED if passed else FAILED


def _of_the_job(config: Config, threads: int) -> Iterator[Finding]:
    number = os.environ.get("SLURM_JOB_ID")
    where = (
        f"{number} on {socket.gethostname()}"
        if number
        else "not Slurm's: does the profile say executor: slurm?"
    )
    yield Finding("job", where, _verdict(bool(number)))
    for check in ("account", "partition", "qos"):
        yield Finding(check, os.environ.get(f"SLURM_JOB_{check.upper()}", "none"), PASSED)
    cores = int(os.environ.get("SLURM_CPUS_PER_TASK", threads))
    yield Finding("cores", f"{cores} for each task", _verdict(cores >= config.threads))


def _gpus(config: Config) -> Finding:
    if not any(level.simulator.allocation().gpus for level in config.fidelities):
        return Finding("GPU", "none is asked for", PASSED)
    devices = os.environ.get("CUDA_VISIBLE_DEVICES") or os.environ.get("ROCR_VISIBLE_DEVICES")
    if devices in (None, "NoDevFiles"):
        return Finding("GPU", "the job was given none", FAILED)
    if not shutil.which("nvidia-smi"):
        return Finding("GPU", f"device {devices}; there is no nvidia-smi to say what it is", DOUBTFUL)
    try:
        done = subprocess.run(["nvidia-smi", "-L"], capture_output=True, text=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        return Finding("GPU", f"device {devices}; nvidia-smi does not answer", FAILED)
    said = "; ".join(line.partition(" (UUID")[0] for line in (done.stdout + done.stderr).strip().splitlines())
    return Finding("GPU", f"device {devices}; {said}", _verdict(not done.returncode))


def _modules(config: Config) -> Finding:
    # The job's script has stopped by now if one could not be loaded.
    loaded = os.environ.get("LOADEDMODULES", "").replace(":", " ")
    return Finding("modules", loaded or "none", PASSED if loaded or not config.cluster.modules else DOUBTFUL)


def _locks(folder: Path, login_host: str) -> Finding:
    """The command that sent this job holds the lock, and so it must be refused here."""
    advice = "let a workflow's jobs end before you start it again"
    with (folder / LOCK).open("a") as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            between = "on this one machine" if socket.gethostname() == login_host else "between machines"
            return Finding("file locks", f"they work {between}", PASSED)
        except OSError as error:
            return Finding("file locks", f"there are none ({error.strerror}); {advice}", DOUBTFUL)
    return Finding("file locks", f"they do not reach from one machine to another; {advice}", DOUBTFUL)


def _simulator(level: Level, folder: Path, threads: int, time_limit: float | None) -> Finding:
    check = f"simulator {level.simulator_name}"
    try:
        level.simulator.check_available()
        if level.model:  # its shortest run may take hours
            return Finding(check, "found, and not run; `tsunami-mice check` runs it", PASSED)
        case = LAKE_AT_REST.build(folder)
        result = run_simulator(
            level.simulator, case, Job(folder / "scratch", folder / "run.log", threads, time_limit)
        )
        motion = LAKE_AT_REST.measure(case, result)
    except (RunFailed, UserError) as error:
        return Finding(check, str(error), FAILED)
    found = f"{result.solver} {result.solver_version}".strip() + f" moved a lake at rest by {motion:.2g} m"
    return Finding(check, found, _verdict(motion <= LAKE_AT_REST.allowed_error))


def probe(folder: Path, threads: int) -> None:
    asked = read_record(folder / ASKED)
    config = parse_config(asked["config"])
    findings = [
        *_of_the_job(config, threads),
        _gpus(config),
        _modules(config),
        # These findings could not come back otherwise.
        Finding("shared folder", f"the job reads and writes {folder.absolute().parent}", PASSED),
        _locks(folder, asked["host"]),
    ]
    for index, level in enumerate(config.fidelities):
        if all(level.simulator != earlier.simulator for earlier in config.fidelities[:index]):
            findings.append(
                _simulator(level, folder.absolute() / f"level-{index}", threads, config.time_limit)
            )
    write_json(folder / FOUND, {"findings": findings})


if __name__ == "__main__":
    with plain_messages():
        probe(Path(sys.argv[1]), int(sys.argv[2]))
