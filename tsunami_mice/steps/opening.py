"""Before a study's first round, while its settings can still change: the slips that would spoil it."""

from __future__ import annotations

import sys

from tsunami_mice.config.plugins import BUILT_IN
from tsunami_mice.doubts import gathering
from tsunami_mice.settings import middle_of
from tsunami_mice.steps.limits import build_within_limit
from tsunami_mice.study.store import Study


def check_ranges(study: Study) -> list[str]:
    """Shows and returns the scenario's warnings about its inputs' ranges. Writes nothing."""
    with gathering() as doubts:
        for level in study.config.fidelities:
            level.scenario.check_ranges()
    if remarks := study.config.make_scenario().remarks(middle_of(study.inputs)):
        print("In the middle of the ranges:", *remarks, file=sys.stderr)
    return doubts


def try_the_middle(study: Study) -> None:
    """Makes what the runs share, and raises ``UserError`` if a case is past a limit or cannot be run."""
    middle = middle_of(study.inputs)
    for level in study.config.fidelities:
        level.scenario.make_shared(study.shared)
        # Another's scenario may be slow to build, or leave shared files that new settings would outdate.
        if study.config.scenario in BUILT_IN["scenario"] and not level.model:
            with gathering(show=False):
                case = build_within_limit(level.scenario, middle, study.shared, study.config.max_steps)
            level.simulator.capabilities().check_case(level.simulator_name, case)
