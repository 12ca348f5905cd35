"""From the runs on each mesh to the contents of convergence.json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tsunami_mice.convergence.extrapolation import extrapolate, factor_needed

FORMAT_VERSION = 1
FEWEST_MESHES = 3
# Of the largest wave among the scenarios. An error in a smaller one is taken as a share of this much.
_RIPPLE = 0.1


class MeshRun(NamedTuple):
    factor: float  # by which its cells are smaller than the study's
    outputs: Mapping[str, float]
    cells: int
    steps: int
    seconds: float


class Ladder(NamedTuple):
    """One scenario on each mesh from the study's own, as far as its runs finished."""

    inputs: Mapping[str, float]
    runs: Sequence[MeshRun]


def _on_one_ladder(ladder: Ladder, name: str, floor: float, tolerance: float) -> dict[str, Any]:
    values, factors = np.array([(run.outputs[name], run.factor) for run in ladder.runs]).T
    estimate = extrapolate(values, factors, tolerance * max(abs(values[-1]), floor))
    scale = max(abs(estimate.limit), floor) or 1.0
    return {
        "values": values.tolist(),
        **estimate._asdict(),
        "relative_error": estimate.error / scale,
        "refinement_needed": factor_needed(values, factors, estimate, tolerance * scale),
    }


def _meshes(ladders: Sequence[Ladder]) -> list[dict[str, float]]:
    """Means over the scenarios, of the meshes that all were run on."""
    return [
        {"refinement": runs[0].factor}
        | {key: float(np.mean([getattr(run, key) for run in runs])) for key in ("cells", "steps", "seconds")}
        for runs in zip(*(ladder.runs for ladder in ladders), strict=False)
    ]


def _cost(meshes: list[dict[str, float]], refinement: float) -> dict[str, float]:
    """Each grows as the power of the refinement that leads from the first mesh to the last."""
    first, last = meshes[0], meshes[-1]
    along = np.log(refinement) / np.log(last["refinement"])
    return {"refinement": refinement} | {
        key: float(first[key] * (last[key] / first[key]) ** along) if first[key] else 0.0
        for key in ("cells", "seconds")
    }


def _output(ladders: Sequence[Ladder], name: str, tolerance: float) -> dict[str, Any]:
    floor = _RIPPLE * max(abs(run.outputs[name]) for ladder in ladders for run in ladder.runs)
    each = [_on_one_ladder(ladder, name, floor, tolerance) for ladder in ladders]
    # One that does not converge has no bound on its error, and so is worse than any that does.
    ranks = [(entry["trend"] == "not converging", abs(entry["relative_error"])) for entry in each]
    worst = ranks.index(max(ranks))
    needed = [entry["refinement_needed"] for entry in each]
    return {
        "trend": each[worst]["trend"],
        "error": each[worst]["error"],
        "relative_error": each[worst]["relative_error"],
        "worst_scenario": worst,
        "needed": None if None in needed else _cost(_meshes(ladders), max(needed)),
        "scenarios": each,
    }


def assess_meshes(
    ladders: Sequence[Ladder], units: Mapping[str, str], tolerance: float, remarks: Sequence[str]
) -> dict[str, Any]:
    """``units`` names the outputs. A ladder with too few runs is left out; with none, no output is given."""
    whole = [ladder for ladder in ladders if len(ladder.runs) >= FEWEST_MESHES]
    return {
        "format_version": FORMAT_VERSION,
        "tolerance": tolerance,
        "scenarios": [dict(ladder.inputs) for ladder in whole],
        "meshes": _meshes(whole),
        "outputs": {
            name: {"units": unit, **_output(whole, name, tolerance)} for name, unit in units.items() if whole
        },
        "remarks": list(remarks),
    }
