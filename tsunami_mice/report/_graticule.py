"""Meridians and parallels, in place of axes whose kilometres are not true ones."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from tsunami_mice.report._drawing import MUTED
from tsunami_mice.sites.frame import transform
from volna_io import Case

_INSET = 0.02  # of the region; a line nearer its edge is left out
# Of a line's label, by its letters: at the southern end of a meridian, and the western end of a parallel.
_PLACES: dict[str, dict[str, Any]] = {
    "EW": {"xytext": (0, -3), "ha": "center", "va": "top"},
    "NS": {"xytext": (-3, 0), "ha": "right", "va": "center"},
}


def draw_graticule(axes: Axes, case: Case, drawn: Triangulation) -> None:
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="", frame_on=False)
    nodes, (start, end) = case.mesh.nodes, case.mesh.boundary_edges.T
    longitude, latitude = transform(nodes, case.crs, "EPSG:4326").T
    middle = longitude[np.linalg.norm(nodes - nodes.mean(axis=0), axis=1).argmin()]
    lines = {"EW": (longitude - middle + 180) % 360 + middle - 180, "NS": latitude}
    for (letters, degrees), across in zip(lines.items(), (drawn.y, drawn.x), strict=True):
        low, high = degrees.min() + _INSET * np.ptp(degrees), degrees.max() - _INSET * np.ptp(degrees)
        ticks = [t for t in MaxNLocator(5, steps=[1, 2, 3, 5]).tick_values(low, high) if low < t < high]
        if ticks:
            style: dict[str, Any] = {"colors": MUTED, "linewidths": 0.3, "linestyles": "solid"}
            axes.tricontour(drawn, degrees, ticks, **style).set_rasterized(True)
        for tick in ticks:
            if (crossings := start[(degrees[start] < tick) != (degrees[end] < tick)]).size:
                node, angle = crossings[across[crossings].argmin()], (tick + 180) % 360 - 180
                words, at = f"{abs(angle):g}°{letters[int(angle < 0)]}", (drawn.x[node], drawn.y[node])
                axes.annotate(words, at, textcoords="offset points", color=MUTED, size=8, **_PLACES[letters])
