"""A scenario's case on a finer mesh."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.subdivision import subdivide_case
from volna_io import Case

# Each mesh scatters a coast's values by about its own error. The finest must be this much finer than the
# first for its scatter not to hide the first one's error.
_FINE_ENOUGH = 2.5


def refinement(scenario: Scenario, steps: int) -> float:
    """The factor by which cells are smaller after so many steps."""
    refined = scenario.with_finer_mesh(steps) if steps else None
    return float(refined.factor if refined else 2**steps)


def ladder(scenario: Scenario, meshes: int | None) -> list[float]:
    """The refinement of each mesh in a check, from the scenario's own."""
    count = meshes or (3 if refinement(scenario, 2) >= _FINE_ENOUGH else 4)
    return [refinement(scenario, steps) for steps in range(count)]


def build_refined(scenario: Scenario, values: Mapping[str, float], shared: Path, steps: int) -> Case:
    if steps and (refined := scenario.with_finer_mesh(steps)):
        return refined.scenario.build(values, shared)
    case = scenario.build(values, shared)
    for _ in range(steps):
        case = subdivide_case(case)
    return case
