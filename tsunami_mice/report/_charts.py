"""Figures of the hazard, the design and the emulator's errors."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from tsunami_mice.emulation.validation import Comparison
from tsunami_mice.report._drawing import (
    CORAL,
    FOAM,
    INK,
    MUTED,
    ORDER,
    PLAIN_TICKS,
    SEA,
    canvas,
    label,
)
from tsunami_mice.report._learning import LearningCurve
from tsunami_mice.report._words import number, odds, one
from tsunami_mice.settings import Input

_MOST_POINTS = 1000  # beyond this a scatter is drawn as pixels, to keep the file small


def _columns(entries: list[dict[str, Any]], *keys: str) -> np.ndarray:
    return np.array([[entry[key] for entry in entries] for key in keys], dtype=float)


def hazard_curve(
    name: str, hazard: dict[str, Any], direct: np.ndarray | None, event: str = "slide"
) -> Figure:
    """``direct`` holds simulated values of scenarios from the same distribution, if there are any."""
    output, rate = hazard["outputs"][name], hazard["annual_rate"]
    height, probability, low, high = _columns(output["curve"], "height", "probability", "low", "high")
    floor = hazard["least_probability"] or max(probability[probability > 0].min(initial=0.1) / 2, 1e-9)
    floor = min(floor, 0.05)
    figure, (axes,) = canvas(4.7)
    band = axes.fill_between(
        height, np.maximum(low, floor / 9), np.maximum(high, floor / 9), color=FOAM, lw=0
    )
    (line,) = axes.plot(height, np.maximum(probability, floor / 9), color=SEA, lw=2, zorder=3)
    legend = {"Emulated hazard, with its 95% band": (band, line)}
    if direct is not None:
        # Ranks thinned evenly on the logarithmic axis, so that the curve stays in sight.
        ranks = np.unique(np.geomspace(1, len(direct), 45).round().astype(int))
        points = np.sort(direct)[-ranks], (ranks - 0.5) / len(direct)
        dots = axes.scatter(*points, s=15, facecolor="white", edgecolor=INK, lw=0.8, zorder=4)
        legend[f"Counted among the {len(direct):,} hold-out runs"] = dots
    marked = [entry for entry in output["thresholds"] if floor <= entry["probability"] < 0.95]
    for entry in marked[:: math.ceil(len(marked) / 6) or 1]:
        point = entry["height"], entry["probability"]
        axes.plot([point[0]] * 2, [floor, point[1]], color=CORAL, lw=0.8, ls=(0, (2, 3)))
        axes.scatter(*point, s=46, color=CORAL, edgecolor="white", lw=1.2, zorder=5)
        words = f"{entry['height']:g} {label(output['units'])}".strip() + f": {odds(point[1])}"
        axes.annotate(words, point, (9, 7), textcoords="offset points", color=CORAL, weight="bold", zorder=6)
    axes.set(yscale="log", ylim=(floor, 1.6), xlim=(height[0], height[-1] + 0.03 * np.ptp(height)))
    axes.set(xlabel=label(name, output["units"], 60), ylabel=f"Chance that {one(event)} exceeds it")
    ticks = FuncFormatter(lambda chance, _: f"every {event}" if chance == 1 else odds(chance))
    axes.yaxis.set(major_formatter=ticks, minor_formatter=NullFormatter())
    axes.legend(legend.values(), legend, loc="lower left", frameon=True, edgecolor="none", framealpha=1)
    if rate:
        periods = axes.twinx()
        periods.set(yscale="log", ylim=(1 / (rate * floor), 1 / (rate * 1.6)), ylabel="Return period (years)")
        periods.yaxis.set(major_formatter=PLAIN_TICKS, minor_formatter=NullFormatter())
        periods.spines["right"].set_visible(True)
        periods.grid(False)
    return figure


def _against_simulated(axes: Axes, comparison: Comparison, units: str) -> None:
    simulated, mean, _ = comparison
    crowded = len(mean) > _MOST_POINTS
    # One broken line makes a far smaller drawing than a segment each.
    ends = np.column_stack([*comparison.interval, np.full(len(mean), np.nan)])
    axes.plot(np.repeat(simulated, 3), ends.ravel(), color=FOAM, lw=0.9, rasterized=crowded, zorder=1)
    size = float(np.clip(50 / math.sqrt(len(mean)), 2.4, 5))
    for chosen, colour in ((comparison.covered, SEA), (~comparison.covered, CORAL)):
        axes.plot(simulated[chosen], mean[chosen], "o", ms=size, mew=0, color=colour, rasterized=crowded)
    limits = [min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])]
    axes.plot(limits, limits, color=MUTED, lw=0.7, zorder=1)
    axes.set(xlim=limits, ylim=limits, title="Predicted against simulated")
    axes.set(xlabel=label("Simulated", units), ylabel=label("Predicted", units))


def _standardised_errors(axes: Axes, comparison: Comparison) -> None:
    simulated, mean, std = comparison
    errors = np.divide(simulated - mean, std, out=np.zeros_like(std), where=std > 0)
    edges = np.linspace(-5, 5, 31 if len(errors) > 150 else 16)
    axes.hist(errors.clip(-5, 5), edges.tolist(), density=True, color=FOAM, edgecolor="white", lw=0.6)
    grid = np.linspace(-5, 5, 121)
    axes.plot(grid, np.exp(-(grid**2) / 2) / math.sqrt(2 * math.pi), color=SEA, lw=1.6)
    axes.set(title="Errors against the intervals", xlabel="Error, in standard deviations", yticks=[])
    axes.spines["left"].set_visible(False)
    axes.grid(False)


def _error_by_size(axes: Axes, curve: LearningCurve, units: str) -> None:
    for errors, colour, words in ((curve.largest, CORAL, "Largest"), (curve.rms, SEA, "Root mean square")):
        axes.plot(curve.sizes, errors, "o-", ms=4, lw=1.6, color=colour, label=words)
    axes.set(xscale="log", yscale="log", title="Error against design size", xticks=curve.sizes)
    axes.set(xlabel="Runs in the design", ylabel=label("Error", units))
    if 5 < curve.largest.max() / curve.rms.min() < 1000:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_formatter=PLAIN_TICKS, minor_formatter=NullFormatter())
    if curve.largest.max() / curve.rms.min() <= 5:
        axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.tick_params(axis="x", which="minor", bottom=False)
    axes.legend(loc="best", handlelength=1.2)


def diagnostics(comparison: Comparison, curve: LearningCurve | None, units: str) -> Figure:
    ratios = [1.15, 0.85, 1] if curve else [1, 1]
    figure, panels = canvas(3.6, columns=len(ratios), width_ratios=ratios, gridspec_kw={"wspace": 0.06})
    _against_simulated(panels[0], comparison, units)
    _standardised_errors(panels[1], comparison)
    if curve:
        _error_by_size(panels[2], curve, units)
    return figure


def design(box: dict[str, Input], runs: np.ndarray, failed: np.ndarray) -> Figure:
    """Every pair of the inputs in ``box``, which are the columns of ``runs`` and ``failed``."""
    order = np.arange(1, len(runs) + 1)
    pairs = list(itertools.combinations(range(len(box)), 2)) or [(0, 0)]
    rows, columns = math.ceil(len(pairs) / 3), min(len(pairs), 3)
    figure, panels = canvas(2.7 * rows + 0.3 * (rows == 1), rows, columns, gridspec_kw={"wspace": 0.05})
    names = [label(name, limits.units) for name, limits in box.items()]
    style = {"c": order, "cmap": ORDER, "s": np.clip(2400 / len(runs), 6, 30), "lw": 0}
    for axes, (across, up) in zip(panels, pairs, strict=True):
        alone = across == up
        dots = axes.scatter(
            runs[:, across], order if alone else runs[:, up], **style, rasterized=len(runs) > 300
        )
        axes.plot(failed[:, across], 0 * failed[:, up] if alone else failed[:, up], "x", color=CORAL, mew=1.6)
        axes.set(xlabel=names[across], ylabel="Run" if alone else names[up])
        axes.locator_params(nbins=4)
    bar = figure.colorbar(dots, ax=panels, label="Run", aspect=18 * rows, pad=0.02, shrink=0.8)
    bar.locator = MaxNLocator(5, integer=True)
    bar.outline.set_visible(False)
    return figure


def main_effects(name: str, hazard: dict[str, Any], inputs: list[str]) -> Figure:
    output = hazard["outputs"][name]
    rows = math.ceil(len(inputs) / 4)
    figure, panels = canvas(2.5 * rows + 0.1, rows, math.ceil(len(inputs) / rows), sharey=True)
    for axes, input_name in zip(panels, inputs, strict=False):
        effect, described = output["main_effects"][input_name], hazard["inputs"][input_name]
        axes.fill_between(effect["input"], effect["low"], effect["high"], color=FOAM, lw=0)
        axes.plot(effect["input"], effect["value"], color=SEA, lw=1.8)
        if not hazard["uniform"]:
            shape = np.array(described["histogram"])
            edges = np.linspace(described["low"], described["high"], len(shape) + 1)
            at_foot = {"transform": axes.get_xaxis_transform(), "color": MUTED, "alpha": 0.18, "lw": 0}
            axes.fill_between(edges, np.append(shape, 0) / shape.max() / 5, step="post", **at_foot)
        axes.set(xlabel=label(input_name, described["units"]), xlim=(described["low"], described["high"]))
        axes.locator_params(nbins=4)
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(label("Mean", output["units"]))
    for axes in panels[len(inputs) :]:
        axes.remove()
    return figure


def series(comparison: Comparison, times: np.ndarray | None, units: str) -> Figure:
    """The runs with the median and the greatest error."""
    ranked = np.argsort(np.mean((comparison.mean - comparison.simulated) ** 2, axis=1))
    across = np.arange(comparison.mean.shape[1]) if times is None else times
    figure, panels = canvas(2.8, columns=2)
    for axes, run, title in zip(
        panels, ranked[[len(ranked) // 2, -1]], ("A typical", "The worst"), strict=True
    ):
        simulated, mean, _, low, high = (part[run] for part in (*comparison, *comparison.interval))
        band = axes.fill_between(across, low, high, color=FOAM, lw=0)
        (line,) = axes.plot(across, mean, color=SEA, lw=1.5)
        (truth,) = axes.plot(across, simulated, color=CORAL, lw=1)
        worst = f"{number(np.abs(mean - simulated).max(), 2)} {label(units)}"
        axes.set(title=f"{title} run: out by up to {worst}", xlabel="Index" if times is None else "Time (s)")
        axes.margins(x=0)
    panels[0].set_ylabel(label("Height", units))
    panels[0].legend([truth, (band, line)], ["Simulated", "Predicted"], loc="best")
    return figure
