"""Maps from a user's own model: on its grid, at its points, or along the values' order."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tsunami_mice.outputs.places import Places
from tsunami_mice.report._drawing import SAND, SEA, canvas, label
from tsunami_mice.report._scene import Layer

_PANEL_POINTS = 30_000  # square points of a panel, which scattered marks share


class Chart:
    def __init__(self, places: Places) -> None:
        self._places = places

    def _paint(self, axes: Axes, layer: Layer) -> None:
        x, y, shape, is_chance = self._places.x, self._places.y, self._places.shape, layer.units == "%"
        values = np.ravel(layer.values)
        axes.set_title(layer.title if is_chance else label(layer.title, layer.units, 60))
        if x is None or y is None:
            axes.plot(np.arange(1, len(values) + 1), values * (100 if is_chance else 1), color=SEA, lw=1.3)
            axes.set(xlabel="Point", ylabel=label(layer.units))
            return
        scaled = values if layer.scale_of is None else layer.scale_of
        style: dict[str, Any] = {"cmap": layer.colours.with_extremes(bad=SAND), "rasterized": True}
        style |= {"vmin": min(scaled.min(), 0), "vmax": 1 if is_chance else scaled.max() or 1}
        # Land cannot be told from sea here, but a place that is 0 by this layer is never wet in it.
        shown = np.ma.masked_array(values, (values == 0) & (not is_chance))
        marks: Any
        if shape:
            marks = axes.pcolormesh(x, y, shown.reshape(shape), shading="nearest", **style)
        else:
            size = min(_PANEL_POINTS / len(x), 60)
            marks = axes.scatter(x, y, size, shown, marker="s", lw=0, plotnonfinite=True, **style)
        bar: Any = axes.figure.colorbar(marks, format=PercentFormatter(1) if is_chance else None)
        bar.outline.set_visible(False)
        axes.set(xlabel="x", ylabel="y")
        axes.locator_params(nbins=5)
        axes.grid(False)

    def maps(self, layers: list[Layer]) -> Figure:
        rows = math.ceil(len(layers) / 2)
        figure, panels = canvas(3.6 * rows, rows, 2)
        for axes, layer in zip(panels, layers, strict=False):
            self._paint(axes, layer)
        for spare in panels[len(layers) :]:
            spare.remove()
        return figure  # type: ignore[no-any-return]
