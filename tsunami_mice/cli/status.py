"""``tsunami-mice status``"""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Annotated, Any

import typer

from tsunami_mice.cli._studies import StudyName, find_study
from tsunami_mice.progress import duration
from tsunami_mice.steps.designs import leave_one_out_error
from tsunami_mice.study.caveats import stored_caveats, study_caveats
from tsunami_mice.study.collect import collect, with_prior
from tsunami_mice.study.early_stop import design_rounds
from tsunami_mice.study.store import Study
from tsunami_mice.workflow.usage import usage

_KINDS = {"design": "design", "holdout": "hold-out", "mesh_check": "mesh"}
_HOURS = {"core_hours": "Core-hours", "gpu_hours": "GPU-hours"}


def _state(study: Study) -> dict[str, Any]:
    state: dict[str, Any] = {"study": study.config.study}
    plans = {"design": design_rounds(study), "holdout": study.holdout_plan}
    plans |= {"mesh_check": study.mesh_plan} if study.mesh_plan else {}
    found = {kind: collect(study, rounds) for kind, rounds in plans.items()}
    found["design"] = with_prior(study, found["design"])
    state["leave_one_out_error"] = leave_one_out_error(study, found["design"])
    for kind, runs in found.items():
        unproposed = sum(round_.size for round_ in plans[kind] if round_ not in study.proposed)
        state[kind] = {
            "done": len(runs.finished),
            "failed": len(runs.failures),
            "pending": len(runs.pending) + unproposed,
            "simulator_seconds": runs.seconds,
        }
    caveats = [
        caveat
        for caveat in study_caveats(study, found["design"], found["holdout"])
        if caveat.about != "failures"
    ]
    caveats += stored_caveats(study.folder, of_the_hazard=True)
    return state | {
        "running": {
            str(run): words for runs in found.values() for run in runs.pending if (words := run.how_far())
        },
        "failures": [asdict(failure) for runs in found.values() for failure in runs.failures],
        "caveats": [caveat.message for caveat in caveats],
        **usage(study),
    }


def _hours(label: str, hours: dict[str, float | None]) -> str:
    spent, to_come = (None if h is None else f"{h:,.0f}" if h >= 100 else f"{h:.3g}" for h in hours.values())
    return f"{label}: {spent} spent, {f'about {to_come}' if to_come else 'not yet known how many'} to come"


def _jobs(jobs: list[dict[str, Any]] | None) -> list[str]:
    if jobs is None:
        return ["Slurm does not answer here, so the jobs in its queue are not known."]
    lines = ["In Slurm's queue:"] * bool(jobs)
    for job in jobs:
        waits = job["state"] == "PENDING"
        what = (
            f"queued: {job['reason']}" if waits else f"{job['state'].lower()} for {duration(job['seconds'])}"
        )
        lines.append(f"  job {job['job']}  {job['round']}  {what}")
    return lines


def _describe(state: dict[str, Any]) -> str:
    lines = [f"Study {state['study']}", "            done  failed  pending  simulator time"]
    for kind in filter(state.__contains__, _KINDS):
        done, failed, pending, seconds = state[kind].values()
        lines.append(f"  {_KINDS[kind]:8} {done:5} {failed:7} {pending:8} {duration(seconds):>15}")
    error = state["leave_one_out_error"]
    lines.append(
        f"Leave-one-out error (normalised RMSPE): {'too few runs' if error is None else f'{error:.4f}'}"
    )
    lines += [_hours(label, state[key]) for key, label in _HOURS.items()]
    lines += _jobs(state["jobs"])
    lines += [f"Last word of {run}: {words}" for run, words in state["running"].items()]
    lines += [f"Failed: {failure['run']}: {failure['reason']}" for failure in state["failures"]]
    lines += [f"Warning: {caveat}" for caveat in state["caveats"]]
    return "\n".join(lines)


def status(
    study: StudyName = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same figures, for a program.")] = False,
) -> None:
    """Show a study's runs done, failed and pending, its jobs, its hours, and its error so far."""
    state = _state(find_study(study))
    print(json.dumps(state, indent=1) if as_json else _describe(state))
