"""A study's runs on finer meshes, and what they show."""

from __future__ import annotations

from itertools import takewhile
from typing import Any

import numpy as np

from tsunami_mice.convergence.assessment import Ladder, MeshRun, assess_meshes
from tsunami_mice.convergence.telling import screening, telling
from tsunami_mice.study.collect import collect_ended, extracted, points
from tsunami_mice.study.rounds import Round, Run, read_record
from tsunami_mice.study.store import Study


def awaited(study: Study, round_: Round) -> list[Round]:
    """The rounds whose outputs one of the check's needs before it is proposed."""
    earlier = {"screen": None, "mesh0": "screen"}.get(round_.kind, "mesh0")
    return [other for other in study.mesh_plan if other.kind == earlier]


def _runs_on(study: Study, kind: str) -> list[Run]:
    return [run for round_ in study.mesh_plan if round_.kind == kind for run in study.runs(round_)]


def scenarios_to_check(study: Study, round_: Round, bounds: np.ndarray) -> np.ndarray:
    if round_.kind == "screen":
        return screening(bounds)
    if round_.refinements:
        return points(study, _runs_on(study, "mesh0"))[round_.first - 1 : round_.last]
    names = [name for name in dict.fromkeys([*study.steering, *study.scalars]) if name in study.scalars]
    finished = {run.name: run.outputs for run in collect_ended(study, awaited(study, round_)).finished}
    screened = [
        [finished.get(str(run), {}).get(name, np.nan) for name in names] for run in _runs_on(study, "screen")
    ]
    return telling(bounds, np.array(screened), round_.last)[round_.first - 1 :]


def measure_mesh_error(study: Study) -> dict[str, Any]:
    """The contents of convergence.json."""
    check = study.config.mesh_check
    assert check is not None
    failures = collect_ended(study, study.mesh_plan).failures
    failed, ladders = {failure.run for failure in failures}, []
    by_mesh = [_runs_on(study, f"mesh{steps}")[: check.scenarios] for steps in range(len(study.ladder))]
    for runs in zip(*by_mesh, strict=False):
        finished = takewhile(lambda run: str(run) not in failed, runs)
        ladders.append(Ladder(runs[0].inputs, [_measured(study, run) for run in finished]))
    remarks = [f"The run {failure.run} failed: {failure.reason.rstrip('.')}." for failure in failures[:1]]
    remarks += study.config.make_scenario().remarks_on_mesh(study.shared)
    units = {name: study.outputs[name].units for name in study.scalars}
    return assess_meshes(ladders, units, check.tolerance, remarks)


def _measured(study: Study, run: Run) -> MeshRun:
    record = extracted(study, run)
    return MeshRun(
        study.refinement(run.round), *(record[key] for key in ("outputs", "cells", "steps", "seconds"))
    )


def stored_mesh_error(study: Study) -> dict[str, Any] | None:
    path = study.folder / "convergence.json"
    return read_record(path) if study.config.mesh_check and path.exists() else None
