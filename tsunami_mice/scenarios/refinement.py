"""A scenario's case on a finer mesh."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.subdivision import subdivide_case
from volna_io import Case


def refinement(scenario: Scenario, steps: int) -> float:
    """The factor by which cells are smaller after so many steps."""
    refined = scenario.with_finer_mesh(steps) if steps else None
    return float(refined.factor if refined else 2**steps)


def build_refined(scenario: Scenario, values: Mapping[str, float], shared: Path, steps: int) -> Case:
    if steps and (refined := scenario.with_finer_mesh(steps)):
        return refined.scenario.build(values, shared)
    case = scenario.build(values, shared)
    for _ in range(steps):
        case = subdivide_case(case)
    return case
