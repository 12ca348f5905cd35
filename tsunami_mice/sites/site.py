"""What all the runs of a study share: one mesh, its bed and its gauges."""

from __future__ import annotations

import hashlib
import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.files import atomic
from tsunami_mice.sites.frame import Frame
from tsunami_mice.sites.raster import Raster
from tsunami_mice.sites.surface import Surface
from volna_io import Mesh

# Part of the cache's key: raise it when a change to the file is more than an addition.
FORMAT_VERSION = 1
_SIDE, _RASTER = "side_", "raster_"
_OPTIONAL = ("open_tags", "travel", "spacing", "doubts", "dispersion")


class Wave(NamedTuple):
    """The shortest in period that a source makes, as it starts."""

    length: float  # true m
    depth: float  # m


@dataclass(frozen=True)
class Footprint:
    """What a site needs to know of a source, over all its ranges, in the metres of the mesh."""

    points: np.ndarray  # (points, 2); the bed moves within `margin` of their convex hull
    margin: float
    least_length: float  # of the bed's motion, which the cells must resolve
    origins: np.ndarray  # (points, 2) where a typical scenario's wave begins
    rasters: dict[str, Raster] = field(default_factory=dict)  # what the source wants kept for its runs
    wave: Wave | None = None  # if given, the mesh's default sizes follow it
    beside: Footprint | None = None  # of a second source, which needs cells of its own


@dataclass(frozen=True)
class Site:
    mesh: Mesh
    bed: np.ndarray  # (nodes,) m above still water, as surveyed
    gauges: dict[str, tuple[float, float]]  # in the mesh's metres
    frame: Frame
    low_land: np.ndarray  # (cells,) whether it starts dry, though some of it is below still water
    manning: np.ndarray | None = None  # (cells,), if it comes from a grid
    open_tags: list[str] | None = None  # of a mesh from a file
    travel: dict[str, float | None] = field(default_factory=dict)  # to each gauge: s, times √gravity
    spacing: dict[str, float] = field(default_factory=dict)  # of the survey at each gauge, m
    doubts: list[str] | None = None  # None in a file from before they were kept
    rasters: dict[str, Raster] = field(default_factory=dict)  # the source's
    map_scale: np.ndarray | None = None  # (nodes,), on a curved frame
    dispersion: dict[str, float] = field(default_factory=dict)  # how much the wave has had by each gauge

    @cached_property
    def surface(self) -> Surface:
        return Surface(self.mesh, self.bed)

    def save_once(self, path: Path) -> None:
        """Of several processes that save at once, the first wins, so that all runs have one mesh."""
        about = {"gauges": self.gauges, "positions": self.frame.positions, "metres": self.frame.metres}
        about |= {name: getattr(self, name) for name in _OPTIONAL}
        arrays = {"nodes": self.mesh.nodes, "triangles": self.mesh.triangles, "bed": self.bed}
        arrays |= {_SIDE + side: edges for side, edges in self.mesh.tagged_edges.items()}
        optional = {"low_land": self.low_land, "manning": self.manning, "map_scale": self.map_scale}
        arrays |= {name: values for name, values in optional.items() if values is not None}
        about["rasters"] = {name: [*raster.origin, raster.spacing] for name, raster in self.rasters.items()}
        arrays |= {_RASTER + name: raster.values for name, raster in self.rasters.items()}
        with atomic(path, overwrite=False) as partial:
            np.savez(partial, about=json.dumps(about), **arrays)  # type: ignore[arg-type]

    @classmethod
    def load(cls, path: Path) -> Site:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                about = json.loads(str(stored["about"]))
                sides = {name.removeprefix(_SIDE): stored[name] for name in stored if name.startswith(_SIDE)}
                mesh = Mesh(stored["nodes"], stored["triangles"], sides)
                return cls(
                    mesh,
                    stored["bed"],
                    {name: (x, y) for name, (x, y) in about["gauges"].items()},
                    Frame(about["positions"], about["metres"], "map_scale" in stored),
                    stored.get("low_land", np.zeros(len(mesh.triangles), bool)),
                    stored.get("manning"),
                    map_scale=stored.get("map_scale"),
                    rasters={
                        name: Raster(np.array([x, y]), spacing, stored[_RASTER + name])
                        for name, (x, y, spacing) in about.get("rasters", {}).items()
                    },
                    **{name: about[name] for name in _OPTIONAL if name in about},
                )
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise UserError(
                f"the study's mesh, {path}, is damaged; delete it to have it made again"
            ) from None


def _path(folder: Path, settings: dict[str, Any]) -> Path:
    key = hashlib.sha256(json.dumps([FORMAT_VERSION, settings], sort_keys=True).encode()).hexdigest()
    return folder / f"coast-{key[:16]}.npz"


def stored_site(
    folder: Path, settings: dict[str, Any], beside: dict[str, str], make: Callable[[], Site]
) -> Site:
    """The site in ``folder`` for these settings and what lies ``beside`` their files, made if need be."""
    path = _path(folder, settings | {"beside": beside} if beside else settings)
    if not path.exists():
        # The files beside a grid had no part in the names of the first release's sites.
        if (older := _path(folder, settings)).exists() and (site := Site.load(older)).doubts is None:
            return site
        make().save_once(path)
    return Site.load(path)
