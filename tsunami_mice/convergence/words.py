"""What convergence.json says, in sentences."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tsunami_mice.progress import rough_duration, two_figures


def scenario_words(inputs: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.5g}" for name, value in inputs.items()) or "the config's own values"


def share(fraction: float) -> str:
    return f"{abs(fraction):.{0 if abs(fraction) >= 0.0995 else 1}%}"


def error_words(entry: Mapping[str, Any], units: str) -> str:
    """Of an output, or of one of its scenarios."""
    size = f"{abs(entry['error']):.2g} {units}".strip() + f" ({share(entry['relative_error'])})"
    if entry["trend"] == "not converging":
        return f"out by {size} or more"
    if entry["trend"] == "scattered" or not entry["error"]:
        return f"out by about {size}"
    return f"too {'high' if entry['error'] > 0 else 'low'} by about {size}"


def cost_words(convergence: Mapping[str, Any], name: str) -> str:
    needed, tolerance = convergence["outputs"][name]["needed"], f"{100 * convergence['tolerance']:g}%"
    if needed is None:
        return f"What mesh would be within {tolerance} cannot be told until finer ones converge."
    if needed["refinement"] == 1:
        return f"That is within the tolerance of {tolerance}."
    cells = two_figures(needed["cells"])
    then, now = (rough_duration(mesh["seconds"]) for mesh in (needed, convergence["meshes"][0]))
    return (
        f"To be within {tolerance}, cells must be {needed['refinement']:.2g} times smaller: about "
        f"{cells:,.0f} cells, and {then} a run in place of {now}."
    )


def verdict(convergence: Mapping[str, Any], name: str) -> str:
    output = convergence["outputs"][name]
    index = output["worst_scenario"]
    entry, where = output["scenarios"][index], scenario_words(convergence["scenarios"][index])
    if entry["trend"] == "not converging":
        values = ", ".join(f"{value:.3g}" for value in entry["values"])
        found = (
            f"{name} shows no convergence: ever finer meshes give {values} at {where}, "
            f"so it is {error_words(entry, output['units'])}."
        )
    else:
        found = f"On this mesh {name} is {error_words(entry, output['units'])} at worst, at {where}."
    return f"{found} {cost_words(convergence, name)}"


def mesh_caveats(convergence: Mapping[str, Any]) -> list[str]:
    """The verdicts on those outputs that miss the tolerance."""
    if not convergence["outputs"]:
        return [" ".join(["The mesh's error could not be measured.", *convergence["remarks"]])]
    outputs = convergence["outputs"].items()
    return [
        verdict(convergence, name)
        for name, output in outputs
        if not output["needed"] or output["needed"]["refinement"] > 1
    ]
