"""Figures on the mesh: the scenario, and maps."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter
from matplotlib.tri import Triangulation

from tsunami_mice.report._drawing import (
    CORAL,
    DANGER,
    DEPTH,
    FOAM,
    INK,
    SAND,
    SEA,
    WIDTH,
    canvas,
    label,
)
from tsunami_mice.report._graticule import draw_graticule
from tsunami_mice.report._words import one
from volna_io import Case

DRY = 0.01  # m; land with less water than this is drawn as land
_FILM = 1e-6  # m; low land that starts dry has its own height as its surface, but for rounding
_STRIP = 8  # a mesh so many times longer than it is wide is drawn in section
_MOST_GAUGES = 12
_SUNK = "#6a3fb5"
_TRACK_POINTS = 40
_HALO = [withStroke(linewidth=2.5, foreground="white")]


class Layer(NamedTuple):
    """A value in each cell, and how to colour it."""

    title: str
    values: np.ndarray
    units: str  # "%" for a probability
    dry: np.ndarray | None = None  # land that the water does not reach, by this layer
    colours: Colormap = DANGER
    scale_of: np.ndarray | None = None  # another layer's values, whose colour scale this one shares


class Scene:
    """A case, in kilometres if it is large."""

    def __init__(self, case: Case, most_gauges: int = _MOST_GAUGES) -> None:
        self.case = case
        self.extent = np.ptp(case.mesh.nodes, axis=0)
        self.units, self.scale = ("km", 1e-3) if self.extent.max() > 20_000 else ("m", 1.0)
        self.nodes = case.mesh.nodes * self.scale
        self.mesh = Triangulation(self.nodes[:, 0], self.nodes[:, 1], case.mesh.triangles)
        self.bed = case.bed + self._uplift(0)
        ground = case.mesh.cell_means(self.bed)
        self.land = (ground > 0) | (case.initial_surface - ground < _FILM)
        self.is_strip = self.extent.max() > _STRIP * self.extent.min()
        self.along = int(self.extent.argmax())
        self.gauges = {
            label(name, most=20): np.multiply(point, self.scale)
            for name, point in list(case.gauges.items())[:most_gauges]
        }

    def _uplift(self, time: float) -> np.ndarray:
        motion = self.case.bed_motion
        return motion.uplift(time) if motion else np.zeros(len(self.case.bed))

    @property
    def lowers_the_bed(self) -> bool:
        """As an earthquake does, and by enough to show."""
        uplift = self._uplift(self.case.end_time)
        return bool(uplift.min() < min(-uplift.max() / 10, 0) and uplift.max() > uplift.min() / 2)

    def _section(self, axes: Axes) -> None:
        position, first = np.unique(self.nodes[:, self.along], return_index=True)
        bed, slide = self.bed[first], self._uplift(0)[first]
        foot = bed.min() - 0.06 * (np.ptp(bed) or 1)
        axes.fill_between(position, bed, np.maximum(bed, 0), color=FOAM, lw=0)
        axes.fill_between(position, foot, bed, color=SAND, lw=0)
        axes.plot(position, bed, color=INK, lw=0.8)
        if slide.max() > 0:
            axes.plot(position, np.where(slide > slide.max() / 10, bed, np.nan), color=CORAL, lw=4)
            crest = position[slide.argmax()], bed[slide.argmax()]
            axes.annotate("slide", crest, (8, 6), textcoords="offset points", color=CORAL, weight="bold")
        for name, point in self.gauges.items():
            self._mark(axes, name, point[self.along], 0)
        axes.set(title="The bed and the still water", ylabel="Elevation (m)", xlim=position[[0, -1]])
        axes.set(
            xlabel=f"{'xy'[self.along]} ({self.units})", ylim=(foot, bed.max() + 0.12 * (np.ptp(bed) or 1))
        )
        axes.grid(False)

    def _mark(self, axes: Axes, name: str, x: float, y: float) -> None:
        axes.plot(x, y, "^", ms=7, color=INK, mec="white", mew=0.9, zorder=5, clip_on=False)
        column = self.nodes[:, self.along if self.is_strip else 0]
        side = -1 if x > column.min() + 0.7 * np.ptp(column) else 1
        place: dict[str, Any] = {
            "textcoords": "offset points",
            "ha": "left" if side > 0 else "right",
            "size": 8,
        }
        axes.annotate(name, (x, y), (5 * side, 5), path_effects=_HALO, zorder=6, **place).set_in_layout(False)

    def _frame(self, axes: Axes, title: str) -> None:
        if self.bed.min() < 0 < self.bed.max():
            axes.tricontour(self.mesh, self.bed, [0], colors=INK, linewidths=0.45).set_rasterized(True)
        axes.set(
            title=title,
            aspect="equal",
            facecolor=SAND,
            xlabel=f"x ({self.units})",
            ylabel=f"y ({self.units})",
        )
        axes.margins(0)
        axes.locator_params(nbins=5)
        axes.grid(False)
        if self.case.map_scale is not None and self.case.crs:
            draw_graticule(axes, self.case, self.mesh)

    def _paint(self, axes: Axes, layer: Layer) -> None:
        if self.is_strip:
            position = self.case.mesh.centroids[:, self.along] * self.scale
            order = np.argsort(position)
            axes.plot(
                position[order], layer.values[order] * (100 if layer.units == "%" else 1), color=SEA, lw=1.3
            )
            axes.set(
                title=layer.title, xlabel=f"{'xy'[self.along]} ({self.units})", ylabel=label(layer.units)
            )
            return
        dry = np.zeros(len(self.land), bool) if layer.dry is None else self.land & layer.dry
        scaled = layer.values if layer.scale_of is None else layer.scale_of
        shown = scaled[~dry] if not dry.all() else np.zeros(1)
        is_chance = layer.units == "%"
        # The few cells over the slide itself would otherwise take the whole scale.
        top = 1.0 if is_chance else float(np.quantile(shown, 0.995) or shown.max() or 1)
        cells = axes.tripcolor(
            self.mesh,
            facecolors=np.ma.masked_array(layer.values, dry),
            cmap=layer.colours.resampled(64).with_extremes(bad=SAND),
            clim=(min(shown.min(), 0), top),
            rasterized=True,
        )
        bar: Any = axes.figure.colorbar(
            cells,
            axes.inset_axes((1.03, 0, 0.03, 1)),
            extend="max" if shown.max() > top else "neither",
            format=PercentFormatter(1) if is_chance else None,
        )
        bar.outline.set_visible(False)
        self._frame(axes, layer.title if is_chance else label(layer.title, layer.units, 60))
        for name, point in self.gauges.items():
            self._mark(axes, name, *point)

    def _canvas(self, panels: int) -> Any:
        columns = min(panels, 2)
        rows = math.ceil(panels / columns)
        height = 2.6 if self.is_strip else min(3.9 * self.extent[1] / self.extent[0], 5.5) + 0.95
        figure, axes = canvas(height * rows, rows, columns, WIDTH * (1 if columns == 2 else 0.5))
        for spare in axes[panels:]:
            spare.remove()
        return figure, axes

    def _strip_mesh(self, axes: Axes) -> None:
        corners = self.case.mesh.nodes[self.case.mesh.triangles][..., self.along]
        order = np.argsort(corners.mean(axis=1))
        axes.plot(corners.mean(axis=1)[order] * self.scale, np.ptp(corners, axis=1)[order], color=SEA, lw=1.3)
        axes.set(title="The mesh", xlabel=f"{'xy'[self.along]} ({self.units})", ylabel="Cell length (m)")
        axes.set_ylim(bottom=0)
        axes.margins(x=0)

    def outline_source(self, axes: Axes, width: float) -> None:
        """Solid where it starts, dashed where it ends, and dotted along the track of its centre."""
        for time, style in ((0.0, "solid"), (self.case.end_time, "dashed")):
            if (uplift := self._uplift(time)).min() < (level := uplift.max() / 4) and level > 0:
                axes.tricontour(self.mesh, uplift, [level], colors=CORAL, linewidths=width, linestyles=style)
        if self.lowers_the_bed:
            level = (uplift := self._uplift(self.case.end_time)).min() / 2
            axes.tricontour(self.mesh, uplift, [level], colors=_SUNK, linewidths=width, linestyles="dashed")
        if len(track := self._track()):
            axes.plot(*track.T, color=CORAL, lw=width, ls="dotted", scalex=False, scaley=False)

    def source_keys(self) -> list[tuple[str, str, Any]]:
        """The words, colour and style of each line that ``outline_source`` draws."""
        sunk = [("sunk", _SUNK, "dashed")] * self.lowers_the_bed
        if not self._uplift(0).max() > 0:
            return [("risen", CORAL, "dashed"), *sunk]
        return [
            ("source at the start", CORAL, "solid"),
            ("at the end", CORAL, "dashed"),
            ("its track", CORAL, "dotted"),
            *sunk,
        ]

    def _track(self) -> np.ndarray:
        """None for a motion that is not of a mass which lies on the bed throughout."""
        mesh, motion = self.case.mesh, self.case.bed_motion
        if motion is None or not self._uplift(0).max() > 0 or self.lowers_the_bed:
            return np.empty((0, 2))
        times = np.linspace(0, min(motion.span[1], self.case.end_time), _TRACK_POINTS)
        volumes = np.array(
            [mesh.areas * mesh.cell_means(np.maximum(motion.uplift(time), 0)) for time in times]
        )
        volumes = volumes[volumes.any(axis=1)]
        track: np.ndarray = self.scale * (volumes @ mesh.centroids) / volumes.sum(axis=1, keepdims=True)
        return track

    def setting(self) -> Figure:
        """The bed with the slide and gauges, and the mesh."""
        figure, (left, right) = self._canvas(2)
        if self.is_strip:
            self._section(left)
            self._strip_mesh(right)
            return figure
        depth = np.maximum(-self.bed[self.case.mesh.triangles].mean(axis=1), 0)
        self._paint(left, Layer("Depth", depth, "m", self.land, DEPTH))
        self.outline_source(left, 1.4)
        thickness = float(np.clip(30 / math.sqrt(len(self.land)), 0.08, 0.6))
        right.triplot(self.mesh, color=SEA, lw=thickness, rasterized=True)
        self._frame(right, "The mesh")
        return figure

    def maps(self, layers: list[Layer]) -> Figure:
        figure, panels = self._canvas(len(layers))
        for axes, layer in zip(panels, layers, strict=False):
            self._paint(axes, layer)
        return figure


def gauge_record(result: xr.Dataset) -> Figure:
    """The surface at each gauge, in one run."""
    figure, (axes,) = canvas(2.6)
    names = [label(str(name)) for name in result["gauge"].values[:6]]
    heights = result["gauge_elevation"].transpose("gauge", "time").values
    colours = (SEA, CORAL, INK, "#d99a1e", "#4c9a6a", "#8a63b8")
    lines = [
        axes.plot(result["time"].values, record, color=colour, lw=1.3)[0]
        for record, colour in zip(heights, colours, strict=False)
    ]
    axes.set(title="The wave at the gauges", xlabel="Time (s)", ylabel="Elevation (m)")
    axes.margins(x=0)
    if len(names) > 1:
        figure.legend(lines, names, loc="outside right center")
    return figure


def hazard_layers(maps: xr.Dataset, units: str, event: str = "slide") -> list[Layer]:
    """At most four: two heights, the band of the rarer, and one chance. The file holds the rest."""
    layers = []
    kind = next((kind for kind in ("return_period", "quantile") if kind in maps.coords), None)
    if kind:
        levels = maps[kind].values
        rarest = maps[f"{kind}_height"].values[-1]
        for index in sorted({len(levels) // 2, len(levels) - 1}):
            heights = maps[f"{kind}_height"].values[index]
            words = (
                f"{levels[index]:,.12g}-year"
                if kind == "return_period"
                else f"{100 * levels[index]:g}% quantile of"
            )
            layers.append(Layer(f"The {words} height", heights, units, heights < DRY, scale_of=rarest))
        width = (maps[f"{kind}_height_high"] - maps[f"{kind}_height_low"]).values[-1]
        layers.append(Layer(f"Uncertainty of the {words} height", width / 2, units, width < DRY, DEPTH))
    middle = maps.sizes["threshold"] // 2
    chance = maps["probability"].values[middle]
    title = f"Chance that {one(event)} exceeds {maps['threshold'].values[middle]:g} {label(units)}"
    return [*layers, Layer(title, chance, "%", chance == 0)]
