"""Figures of what was observed, against the emulator's range."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tsunami_mice.report._drawing import CORAL, FOAM, SEA, canvas, embed, label

_MOST_VALUES, _MOST_RECORDS = 40, 12
_LEGEND = ("Observed", "The emulator's median and 95% range")


def _values(entries: dict[str, Any]) -> Figure:
    figure, (axes,) = canvas(1.3 + 0.36 * len(entries))
    rows = np.arange(len(entries))
    value, sd, low, median, high = (
        np.array([entry[key] for entry in entries.values()])
        for key in ("value", "sd", "low", "median", "high")
    )
    band = axes.barh(rows, high - low, 0.5, low, color=FOAM)
    (middle,) = axes.plot(median, rows, "|", ms=15, mew=2, color=SEA)
    seen = axes.errorbar(value, rows, xerr=1.96 * sd, fmt="o", color=CORAL, mec="white", ms=8, zorder=4)
    axes.set_yticks(rows, [label(name, entry["units"], 40) for name, entry in entries.items()])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")
    figure.legend([seen, (band[0], middle)], _LEGEND, loc="outside upper right", ncols=2)
    return figure


def _records(entries: dict[str, Any]) -> Figure:
    columns = min(len(entries), 2)
    rows = math.ceil(len(entries) / columns)
    figure, panels = canvas(2.5 * rows + 0.3, rows, columns)
    for axes, (name, entry) in zip(panels, entries.items(), strict=False):
        band = axes.fill_between(entry["times"], entry["low"], entry["high"], color=FOAM, lw=0)
        (middle,) = axes.plot(entry["times"], entry["median"], color=SEA, lw=1.5)
        (seen,) = axes.plot(entry["record"]["times"], entry["record"]["heights"], color=CORAL, lw=1.2)
        axes.set(title=label(name, most=40), xlabel="Time (s)", ylabel=label("Height", entry["units"]))
        axes.margins(x=0)
    for spare in panels[len(entries) :]:
        spare.remove()
    figure.legend([seen, (band, middle)], _LEGEND, loc="outside upper right", ncols=2)
    return figure


def observed_section(entries: dict[str, Any]) -> dict[str, Any]:
    """From the entries in hazard.json."""
    values = {name: entry for name, entry in entries.items() if "value" in entry}
    records = {name: entry for name, entry in entries.items() if "record" in entry}
    return {
        "numbers": values,
        "numbers_figure": values and embed(_values(dict(list(values.items())[:_MOST_VALUES]))),
        "records_figure": records and embed(_records(dict(list(records.items())[:_MOST_RECORDS]))),
    }
