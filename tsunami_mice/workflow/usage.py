"""A study's jobs in Slurm's queue, and the core-hours and GPU-hours that it has spent and has to come."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_mice.slurm import causes, commands
from tsunami_mice.slurm.commands import Record, Refused
from tsunami_mice.slurm.script import read_exit
from tsunami_mice.study.collect import collect, extracted
from tsunami_mice.study.costs import level_costs
from tsunami_mice.study.early_stop import design_rounds
from tsunami_mice.study.jobs import SlurmJob, recorded_jobs
from tsunami_mice.study.rounds import Run
from tsunami_mice.study.store import Study

_HOUR = 3600
_JOBS_IN_A_QUESTION = 2000  # their numbers must fit one argument


def usage(study: Study) -> dict[str, Any]:
    """``jobs`` is None if Slurm cannot be asked, and the hours to come are None until a run has ended."""
    jobs = recorded_jobs(study)
    unseen, clusters = (
        [job for job in jobs if job.seconds is None],
        {job.cluster for job in jobs if job.cluster},
    )
    try:
        known = commands.queue({job.name for job in unseen}, clusters) if unseen else {}
    except Refused:
        known = None
    live = {
        job.number: known[job.number]
        for job in unseen
        if known and job.number in known and not causes.has_ended(known[job.number].state)
    }
    records = (known or {}) | _accounts(jobs, clusters)
    ended, running = _spent_here(study, jobs), np.zeros(2)
    for job in jobs:
        (running if job.number in live else ended)[:] += _spent_by(job, records.get(job.number))
    left = _left_over_done(study)
    to_come = None if left is None else np.maximum(ended * left - running, 0).tolist()
    return {
        "jobs": None
        if known is None
        else [_queued(job, live[job.number]) for job in unseen if job.number in live],
        **{
            name: {"spent": float(ended[index] + running[index]), "to_come": to_come and to_come[index]}
            for index, name in enumerate(("core_hours", "gpu_hours"))
        },
    }


def _queued(job: SlurmJob, record: Record) -> dict[str, Any]:
    reason = record.reason if record.state == "PENDING" else ""
    return {
        "job": job.number,
        "round": job.round,
        "state": record.state,
        "reason": reason,
        "seconds": record.seconds,
    }


def _accounts(jobs: list[SlurmJob], clusters: set[str]) -> dict[str, Record]:
    records: dict[str, Record] = {}
    with contextlib.suppress(Refused):
        for start in range(0, len(jobs), _JOBS_IN_A_QUESTION):
            some = jobs[start : start + _JOBS_IN_A_QUESTION]
            records |= commands.accounting({job.number: job.name for job in some}, clusters)
    return records


def _spent_by(job: SlurmJob, record: Record | None) -> np.ndarray:
    """Core-hours and GPU-hours: as Slurm bills them, or else as the job timed itself."""
    if record:
        return np.array([record.cores, job.gpus]) * record.seconds / _HOUR
    exit_ = read_exit(Path(job.folder), job.number)
    return np.array([job.cores, job.gpus]) * (job.seconds or (exit_.seconds if exit_ else 0.0)) / _HOUR


def _spent_here(study: Study, jobs: list[SlurmJob]) -> np.ndarray:
    """On runs that no recorded job made, from their time in the simulator."""
    queued, hours = {(job.round, job.job) for job in jobs}, np.zeros(2)
    for round_ in study.proposed:
        for run in study.runs(round_):
            if (str(round_), run.job) not in queued and run.result.exists():
                tasks, gpus = study.config.fidelities[run.level].simulator.allocation()
                hours += (
                    np.array([tasks * study.config.threads, gpus]) * extracted(study, run)["seconds"] / _HOUR
                )
    return hours


def _left_over_done(study: Study) -> float | None:
    """The work still to do as a multiple of that done, each counted in runs of the finest level."""
    rounds = design_rounds(study) + study.holdout_plan
    costs = level_costs(study, collect(study, rounds))

    def work(runs: Iterable[Run]) -> float:
        return sum(costs[run.level] * study.refinement(run.round) ** 3 for run in runs)

    done = work(run for round_ in study.proposed for run in study.runs(round_) if not run.pending)
    rounds += study.mesh_plan
    left = work(run for run in study.runs_in_budget(rounds) if run.pending)
    left += sum(
        round_.size * study.refinement(round_) ** 3 for round_ in rounds if round_ not in study.proposed
    )
    return float(left / done) if done else None if left else 0.0
