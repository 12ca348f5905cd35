"""A mesh that the user brings: where it lies, its depths, and which of its edges let waves out."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._grid import Grid
from tsunami_mice.readers._grids.raster import Raster, from_array
from tsunami_mice.readers._grids.remarks import with_remarks
from tsunami_mice.readers._heights import to_elevation
from tsunami_mice.readers._meshes import MeshFile, read_mesh_file
from tsunami_mice.readers._placement import Placement, nearest_turn, place
from tsunami_mice.readers.sidecars import read_beside
from tsunami_mice.sites.bathymetry import locate
from tsunami_mice.sites.frame import transform
from tsunami_mice.sites.settings import SiteSettings
from volna_io import FormatError, Mesh

UNTAGGED = "untagged"
_OPEN_WORDS = re.compile(
    r"open|sea(?!.?wall)|ocean|offshore|outflow|radiat|absorb|transmissive", re.IGNORECASE
)
_WALL_WORDS = re.compile(r"wall|land|coast|(?<!off)shore|closed|reflect|solid|no.?flow", re.IGNORECASE)


@dataclass(frozen=True)
class OwnMesh:
    path: Path
    file: MeshFile
    placement: Placement  # its raster's axes are the x and y of the nodes

    def nodes_in(self, crs: str) -> np.ndarray:
        """In one piece, even across the date line. Where either names no system, they share one."""
        nodes = np.c_[self.placement.raster.x, self.placement.raster.y]
        x, y = (transform(nodes, self.placement.crs, crs) if crs and self.placement.crs else nodes).T
        return np.c_[nearest_turn(x, x[0], crs), y]

    def box(self, lowest: float) -> Grid:
        """A level grid that just holds it."""
        nodes, placement = self.nodes_in(self.placement.crs), self.placement
        x, y = np.array([nodes.min(axis=0), nodes.max(axis=0)]).T
        return Grid(x, y, np.full((2, 2), lowest), placement.crs, placement.degrees)

    def in_metres(self, crs: str) -> Mesh:
        """With only those tags that lie on its boundary, and one more for the rest of that."""
        mesh = self.file.mesh
        try:
            mesh, _ = Mesh.from_faces(self.nodes_in(crs), [mesh.triangles], mesh.tagged_edges)
        except FormatError as error:
            raise UserError(f"{self.path}: {error}; is mesh.crs right?") from None
        tags = {tag: mesh.boundary_edges[mesh.on_boundary([tag])] for tag in mesh.tagged_edges}
        tags[UNTAGGED] = mesh.boundary_edges[~mesh.on_boundary(tags.keys() - {UNTAGGED})]
        return replace(mesh, tagged_edges={tag: edges for tag, edges in tags.items() if len(edges)})

    def elevations(self, settings: SiteSettings) -> np.ndarray:
        """(nodes,) m above its datum."""
        if not (values := self.file.z.copy()).any():
            raise UserError(f"coast.bathymetry is missing, and {self.path} is flat: it holds no depths")
        to_elevation(
            values,
            self.placement,
            self.path,
            positive=settings.positive,
            unit=settings.unit,
            unit_beside=read_beside(self.path).unit,
            sea_level=settings.sea_level,
        )
        return values

    def open_tags(self, tags: list[str], named_open: list[str] | None, walls: list[str]) -> list[str]:
        """Those of the boundary's ``tags`` that let waves out."""
        spelt = {tag.casefold(): tag for tag in tags} | {tag: tag for tag in tags}
        listing = ", ".join(map(repr, tags))
        for name in [*(named_open or []), *walls]:
            if name not in spelt and name.casefold() not in spelt:
                raise UserError(
                    f"coast: no boundary of {self.path} is tagged '{name}'; its tags are {listing}"
                )
        chosen, closed = (
            [spelt.get(name) or spelt[name.casefold()] for name in names]
            for names in (named_open or [], walls)
        )
        if named_open is None:
            for tag in self.file.unsupported.keys() & set(tags) - set(closed):
                warnings.warn(
                    f"the boundary '{tag}' is {self.file.unsupported[tag]}, but is run as a wall",
                    stacklevel=2,
                )
            chosen = [tag for tag in self._evidently_open(tags, closed) if tag not in closed]
        return chosen

    def _evidently_open(self, tags: list[str], walls: list[str]) -> list[str]:
        if self.file.open_tags is not None:
            return [tag for tag in tags if tag in self.file.open_tags]
        named = [tag for tag in tags if tag not in (UNTAGGED, *walls)]
        # Once the walls are listed, the others are open, as for the sides of a region.
        unclear = (
            []
            if walls
            else [tag for tag in named if bool(_OPEN_WORDS.search(tag)) == bool(_WALL_WORDS.search(tag))]
        )
        if unclear or (tags == [UNTAGGED] and not walls):
            raise UserError(
                f"coast.open is missing, and {self.path} does not say which boundaries let waves out; list "
                f"them, from {', '.join(map(repr, tags))}, or write [] if all are walls"
            )
        return [tag for tag in named if not _WALL_WORDS.search(tag)]


def read_own_mesh(settings: SiteSettings, in_degrees: bool, bathymetry: Placement | None) -> OwnMesh:
    assert settings.mesh.file is not None
    file = read_mesh_file(path := locate(settings.mesh.file))
    x, y = file.mesh.nodes.T
    raster = with_remarks(Raster(x, y, from_array(file.z), positive=file.positive), file.remarks)
    if bathymetry and bathymetry.crs and not raster.mentioned_crs:
        # A mesh that says nothing lies in degrees if it can, and otherwise as the bathymetry does.
        raster = replace(
            raster, mentioned_crs=(bathymetry.crs,), degrees=(in_degrees and np.abs(y).max() <= 90) or None
        )
    given = settings.mesh.crs or (None if bathymetry else settings.crs)
    return OwnMesh(path, file, place(raster, read_beside(path), given, in_degrees, path))
