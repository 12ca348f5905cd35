"""What all the runs of a study share: one mesh, its bed and its gauges."""

from __future__ import annotations

import json
import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tsunami_mice.files import atomic
from tsunami_mice.scenarios.coast._frame import Frame

if TYPE_CHECKING:
    from volna_io import Mesh

# Part of the cache's key: raise it when the file's layout changes.
FORMAT_VERSION = 1
_SIDE = "side_"


@dataclass(frozen=True)
class Site:
    mesh: Mesh
    bed: np.ndarray  # (nodes,) m above still water, as surveyed
    gauges: dict[str, tuple[float, float]]  # in the mesh's metres
    frame: Frame

    def cell_at(self, point: np.ndarray) -> int | None:
        """The triangle that holds a point, or None outside the mesh."""
        if not np.isfinite(point).all():
            return None
        x, y = np.moveaxis(self.mesh.nodes[self.mesh.triangles] - point, -1, 0)
        areas = x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)
        least_weight = areas.min(axis=1) / areas.sum(axis=1)
        return int(least_weight.argmax()) if least_weight.max() > -1e-9 else None

    def save_once(self, path: Path) -> None:
        """Of several processes that save at once, the first wins, so that all runs have one mesh."""
        about = {"gauges": self.gauges, "positions": self.frame.positions, "metres": self.frame.metres}
        arrays = {"nodes": self.mesh.nodes, "triangles": self.mesh.triangles, "bed": self.bed}
        arrays |= {_SIDE + side: edges for side, edges in self.mesh.tagged_edges.items()}
        mine = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
        with atomic(mine) as partial:
            np.savez(partial, about=json.dumps(about), **arrays)  # type: ignore[arg-type]
        try:
            os.link(mine, path)
        except OSError:
            # Either another process came first, or this file system has no hard links.
            if not path.exists():
                mine.replace(path)
        finally:
            mine.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: Path) -> Site:
        from volna_io import Mesh

        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            about = json.loads(str(stored["about"]))
            sides = {name.removeprefix(_SIDE): stored[name] for name in stored if name.startswith(_SIDE)}
            return cls(
                Mesh(stored["nodes"], stored["triangles"], sides),
                stored["bed"],
                {name: (x, y) for name, (x, y) in about["gauges"].items()},
                Frame(about["positions"], about["metres"]),
            )
