"""The first step of a round: choosing its scenarios."""

from __future__ import annotations

import time
import warnings

import numpy as np
from scipy.stats import qmc

from tsunami_mice.files import locked, write_json, write_text
from tsunami_mice.steps import designs
from tsunami_mice.study.collect import collect_ended, with_prior
from tsunami_mice.study.mesh_check import scenarios_to_check
from tsunami_mice.study.rounds import Round
from tsunami_mice.study.store import Study
from tsunami_mice.tables import format_csv

_HOLDOUT_STREAM = 500  # keeps the hold-out set's random numbers apart from the design's


def _holdout_scenarios(study: Study, round_: Round) -> np.ndarray:
    """A stretch of one scrambled Sobol sequence, so that a larger hold-out set extends a smaller one."""
    sequence = qmc.Sobol(
        len(study.inputs), rng=np.random.default_rng([_HOLDOUT_STREAM, study.config.seed, 1])
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        unit = sequence.random(round_.last)[round_.first - 1 :]
    return qmc.scale(unit, *designs.bounds(study).T)


def _share_out(levels: list[int], finest: int, jobs: int) -> list[int]:
    """The job of each run: the finest level's take one each, and the rest share what is left."""
    fine = levels.count(finest)
    spare = range(min(fine, jobs - 1), jobs)
    shares, fine_seen = [], 0
    for index, level in enumerate(levels):
        shares.append(fine_seen % jobs if level == finest else spare[index % len(spare)])
        fine_seen += level == finest
    return [share + 1 for share in shares]


def _choose(study: Study, round_: Round) -> dict:
    start = time.process_time()
    if round_.kind == "holdout":
        scenarios, levels = _holdout_scenarios(study, round_), [study.finest] * round_.size
    elif round_.checks_mesh:
        scenarios, levels = (
            scenarios_to_check(study, round_, designs.bounds(study)),
            [study.finest] * round_.size,
        )
    else:
        earlier = [other for other in study.design_plan if other.last < round_.first]
        scenarios, levels = designs.next_runs(study, round_, with_prior(study, collect_ended(study, earlier)))
    jobs = _share_out(levels, study.finest, round_.jobs)
    runs = [
        {"inputs": dict(zip(study.inputs, scenario, strict=True)), "level": level, "job": job}
        for scenario, level, job in zip(scenarios.tolist(), levels, jobs, strict=True)
    ]
    return {"runs": runs, "seconds": time.process_time() - start}


def propose(study: Study, round_: Round) -> None:
    """A proposal is made once and kept, so no later change of settings can part a run from its scenario."""
    folder = study.round_folder(round_)
    with locked(folder / ".lock"):
        if not study.proposal(round_).exists():
            write_json(study.proposal(round_), _choose(study, round_))
    rows = ([run.inputs[name] for name in study.inputs] for run in study.runs(round_))
    write_text(folder / "scenarios.csv", format_csv(list(study.inputs), rows))
