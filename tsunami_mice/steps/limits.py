"""Refuses a run of more time steps than the config allows."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from tsunami_mice.effort import Effort
from tsunami_mice.errors import UserError
from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.scenarios.refinement import build_refined
from volna_io import Case


def _refusal(scenario: Scenario, work: str, max_steps: int) -> UserError:
    return UserError(
        f"a run would have {work}, past the limit of {max_steps:,} steps; check "
        f"{scenario.settings_of_steps()}. To lift the limit, raise max_steps"
    )


def check_steps(scenario: Scenario, case: Case, max_steps: int) -> None:
    if (effort := Effort.of(case)).steps > max_steps:
        raise _refusal(scenario, f"{effort} ({effort.wait})", max_steps)


def build_within_limit(
    scenario: Scenario, values: Mapping[str, float], shared: Path, max_steps: int, refinements: int = 0
) -> Case:
    if (fewest := scenario.fewest_steps(values)) > max_steps:
        raise _refusal(scenario, f"at least {fewest:,} steps", max_steps)
    case = build_refined(scenario, values, shared, refinements)
    check_steps(scenario, case, max_steps)
    return case
