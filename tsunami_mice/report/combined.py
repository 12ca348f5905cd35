"""The report of ``combine``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import metadata
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter, PercentFormatter

from tsunami_mice.files import write_text
from tsunami_mice.hazard._combination.products import Combined
from tsunami_mice.hazard._combination.tree import fractile_name
from tsunami_mice.hazard._export import Maps
from tsunami_mice.outputs.areas import FLOODED
from tsunami_mice.report._drawing import (
    CORAL,
    DANGER,
    FOAM,
    INK,
    PLAIN_TICKS,
    SAND,
    SEA,
    canvas,
    embed,
    house_style,
    label,
)
from tsunami_mice.report._page import page_template

_COLOURS = (CORAL, "#d99a1e", "#4c9a6a", "#8a63b8", "#6b7f95", "#c45b9a", "#7a5b3a")
_MOST_OUTPUTS, _MOST_SOURCES = 12, len(_COLOURS)
_DECADES = 5  # of annual rate that a curve shows


def _column(rows: Sequence[dict[str, Any]], key: str) -> np.ndarray:
    return np.array([row[key] for row in rows], float)


def _mean_and_spread(axes: Axes, rows: Sequence[dict[str, Any]], x: str, y: str, spread: list[str]) -> None:
    across = _column(rows, x)
    axes.fill_between(
        across, _column(rows, "low"), _column(rows, "high"), color=FOAM, lw=0, label="Emulators' band"
    )
    for key, words in zip(
        spread[:1] + spread[1:][-1:], ("Outer fractiles of the branches", None), strict=False
    ):
        axes.plot(across, _column(rows, key), color=INK, lw=0.9, ls="dashed", label=words)
    axes.plot(across, _column(rows, y), color=SEA, lw=2, label="Mean")
    axes.margins(x=0)


def _curve(name: str, output: dict[str, Any], spread: list[str]) -> Figure:
    figure, (left, right) = canvas(3.5, columns=2)
    rows = output["curve"]
    heights, total = _column(rows, "height"), _column(rows, "annual_rate")
    _mean_and_spread(left, rows, "height", "annual_rate", spread)
    rates = {
        source: _column([row["sources"][source] for row in rows], "annual_rate")
        for source in rows[0]["sources"]
    }
    if len(rates) > _MOST_SOURCES:
        largest = sorted(rates, key=lambda source: -rates[source].sum())[: _MOST_SOURCES - 1]
        rates = {source: rates[source] for source in largest} | {
            "All others": total - sum(map(rates.__getitem__, largest))
        }
    top = max(float(_column(rows, "high").max()), 1e-12) * 2
    left.set(title="How often a height is passed", ylabel="Times a year", yscale="log")
    left.set_ylim(max(total[total > 0].min(initial=top / 10) / 2, top / 10**_DECADES), top)
    left.yaxis.set_major_formatter(PLAIN_TICKS)
    left.yaxis.set_minor_formatter(NullFormatter())
    left.legend(loc="lower left")
    shares = [np.divide(rate, total, np.zeros(len(total)), where=total > 0) for rate in rates.values()]
    colours = [colour for _, colour in zip(rates, cycle(_COLOURS))]
    marks = right.stackplot(heights, shares, colors=colours, alpha=0.85, lw=0)
    right.set(title="Each source's share of that", ylim=(0, 1), xlim=left.get_xlim())
    right.yaxis.set_major_formatter(PercentFormatter(1))
    # A name that begins with an underscore would be left out.
    figure.legend(marks, [f" {label(source, most=20)}" for source in rates], loc="outside right center")
    for axes in (left, right):
        axes.set_xlabel(label(name, output["units"], 40))
    return figure  # type: ignore[no-any-return]


def _loss(loss: dict[str, Any], spread: list[str]) -> Figure:
    figure, (axes,) = canvas(3.6)
    _mean_and_spread(axes, loss["curve"], "return_period", "loss", spread)
    axes.set(title="The portfolio's loss in one event", xlabel="Return period (years)", xscale="log")
    axes.set(ylabel=label("Loss", loss["currency"]), ylim=(0, None))
    axes.xaxis.set_major_formatter(PLAIN_TICKS)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(EngFormatter(sep=" "))
    axes.legend(loc="upper left")
    return figure  # type: ignore[no-any-return]


def _maps(maps: Maps) -> Figure | None:
    if not (rasters := [raster for raster in maps.rasters if raster.kind == "return_period"]):
        return None
    rarest, middle = rasters[-1], rasters[(len(rasters) - 1) // 2]
    layers = {f"The {one.level:,.12g}-year value": one.bands["estimate"] for one in (middle, rarest)}
    layers |= {
        f"{rarest.level:,.12g} years: the {end} end of the band": rarest.bands[end] for end in ("low", "high")
    }
    known = rarest.bands["estimate"][np.isfinite(rarest.bands["estimate"])]
    top = float(np.quantile(known, 0.995)) if known.size else 0
    rows, (height, width) = math.ceil(len(layers) / 2), maps.pixels.shape
    figure, panels = canvas(rows * (min(4 * height / width, 5) + 0.5), rows, 2)
    land = np.zeros(maps.pixels.shape, bool) if maps.land is None else maps.land
    for axes, (title, values) in zip(panels, layers.items(), strict=False):
        axes.imshow(np.ma.masked_equal(land, False), cmap=ListedColormap([SAND]), interpolation="nearest")
        shown = np.ma.masked_array(values, np.isnan(values) | (land & (values <= FLOODED)))
        image = axes.imshow(
            np.minimum(shown, 1e30), cmap=DANGER, vmin=0, vmax=top or 1, interpolation="nearest"
        )
        if land.any() and not land.all():
            axes.contour(
                np.ma.masked_array(land, np.isnan(values)), [0.5], colors=INK, linewidths=0.4
            ).set_rasterized(True)
        axes.set_title(title)
        axes.set_axis_off()
    for spare in panels[len(layers) :]:
        spare.remove()
    figure.colorbar(
        image, ax=panels[: len(layers)], label=label(rarest.units), extend="max", shrink=0.6
    ).outline.set_visible(False)
    return figure  # type: ignore[no-any-return]


def write_combined(combined: Combined, title: str, folder: Path) -> None:
    figures = combined.figures
    levels = sorted(figures["fractiles"]) if figures["combinations"] > 1 else []
    spread = [fractile_name(level) for level in levels]
    with house_style():
        shown = list(figures["outputs"].items())[:_MOST_OUTPUTS]
        outputs = [{"name": name, "figure": embed(_curve(name, one, spread)), **one} for name, one in shown]
        maps = [{"maps": one, "figure": (drawn := _maps(one)) and embed(drawn)} for one in combined.maps]
        loss = embed(_loss(figures["loss"], spread)) if figures["loss"] else None
    page = page_template("combined.html").render(
        figures,
        title=title,
        shown=outputs,
        maps=maps,
        loss_figure=loss,
        spread=dict(zip(spread, levels, strict=True)),
        version=metadata.version("tsunami-mice"),
    )
    write_text(folder / "report.html", page)
