"""The tables of ``combine``, as CSV."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsunami_mice.hazard._combination.tree import fractile_name
from tsunami_mice.readers._assets import Assets
from tsunami_mice.tables import format_csv


def _rows(figures: dict[str, Any], part: str) -> list[tuple[str, dict[str, Any]]]:
    return [(name, row) for name, output in figures["outputs"].items() for row in output[part]]


def _rates(figures: dict[str, Any], part: str, spread: list[str]) -> str:
    keys = ["height", "annual_rate", "low", "high", "return_period", *spread]
    sources = dict.fromkeys(branch["source"] for branch in figures["branches"])
    return format_csv(
        ["output", *keys, *(f"share_{source}" for source in sources)],
        (
            [name, *map(row.get, keys), *(own["share"] for own in row["sources"].values())]
            for name, row in _rows(figures, part)
        ),
    )


def _scenarios(figures: dict[str, Any]) -> str:
    inputs = list(dict.fromkeys(name for branch in figures["branches"] for name in branch["inputs"]))
    keys = ["source", "branch", "share", "predicted", "sd", "chance", "row"]
    return format_csv(
        ["output", "height", *keys, *inputs],
        (
            [name, row["height"], *map(found.get, keys), *map(found["inputs"].get, inputs)]
            for name, row in _rows(figures, "thresholds")
            for found in row["likeliest"]
        ),
    )


def tables(figures: dict[str, Any]) -> dict[str, str]:
    spread = [fractile_name(level) for level in figures["fractiles"]]
    levels = ["return_period", "height", "low", "high", *spread]
    found = {
        "curve": _rates(figures, "curve", spread),
        "thresholds": _rates(figures, "thresholds", spread),
        "return_periods": format_csv(
            ["output", *levels],
            ([name, *map(row.get, levels)] for name, row in _rows(figures, "return_periods")),
        ),
        "shares": format_csv(
            ["output", "height", "source", "annual_rate", "share"],
            (
                [name, row["height"], source, own["annual_rate"], own["share"]]
                for name, row in _rows(figures, "thresholds")
                for source, own in row["sources"].items()
            ),
        ),
        "scenarios": _scenarios(figures),
    }
    keys = ["return_period", "loss", "low", "high", *spread]
    for name, part in {"loss": "return_periods", "loss_curve": "curve"}.items() if figures["loss"] else ():
        found[name] = format_csv(keys, (map(row.get, keys) for row in figures["loss"][part]))
    return found


def assets_table(assets: Assets, classes: Sequence[str], losses: np.ndarray) -> str:
    place = ["longitude", "latitude"] if assets.crs == "EPSG:4326" else ["x", "y"]
    numbers = np.column_stack([assets.places, assets.values, losses.T]).tolist()
    rows = ([name, kind, *rest] for name, kind, rest in zip(assets.names, classes, numbers, strict=True))
    return format_csv(["name", "class", *place, "value", "average_annual_loss", "low", "high"], rows)
