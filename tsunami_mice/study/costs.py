"""What runs cost in a study with several levels, counted in runs of the finest."""

from __future__ import annotations

import numpy as np

from tsunami_mice.study.collect import Collection
from tsunami_mice.study.rounds import Round
from tsunami_mice.study.store import Study


def _mean_seconds(so_far: Collection, level: int) -> float | None:
    seconds = [run.seconds for run in so_far.at_level(level) if run.seconds]
    return float(np.mean(seconds)) if seconds else None


def level_costs(study: Study, so_far: Collection) -> np.ndarray:
    """As the config states them, or else as measured. A level not yet timed counts as the finest."""
    costs = [
        level.cost or _mean_seconds(so_far, index) for index, level in enumerate(study.config.fidelities)
    ]
    return np.array([cost / costs[-1] if cost and costs[-1] else 1.0 for cost in costs])


def allowance(study: Study, round_: Round, so_far: Collection, costs: np.ndarray) -> tuple[float, bool]:
    """What a round may spend, with all that earlier ones left; and whether it is the design's last."""
    earlier = [other for other in study.design_plan if other.last < round_.first]
    spent = study.prior_count + sum(costs[run.level] for run in study.runs_in_budget(earlier))
    left, last = max(min(round_.last, study.budget) - spent, 0.0), round_.last >= study.budget
    limit, finest = study.config.budget_seconds, _mean_seconds(so_far, study.finest)
    if limit and finest:
        # One more than fits: the design ends on passing the limit, and must not stall just short of it.
        in_time = max(limit - so_far.seconds, 0.0) / finest + 1
        return min(left, in_time), last or in_time <= left
    return left, last
