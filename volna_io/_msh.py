"""Gmsh's MSH files. The names of physical curves are the mesh's tags."""

from __future__ import annotations

from itertools import groupby
from os import PathLike
from pathlib import Path

import numpy as np

from volna_io._checks import FormatError
from volna_io._mesh import Mesh
from volna_io._msh_sections import ELEMENTS, read_contents

_PLAIN = ("point", "line", "triangle")


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Reads MSH 2.2 to 4.1, text or binary. Triangles are turned anticlockwise and unused nodes dropped."""
    return _read(Path(path), exactly=True)[0]


def read_surface(path: str | PathLike[str]) -> tuple[Mesh, np.ndarray]:
    """Like ``read_mesh``, for a mesh that was made for another program; and the z of its nodes.

    Quadrangles are cut in two, curved elements straightened, and groups with no name tagged by number.
    """
    return _read(Path(path), exactly=False)


def _read(path: Path, exactly: bool) -> tuple[Mesh, np.ndarray]:
    try:
        return _to_mesh(path.read_bytes(), exactly)
    except OSError as error:
        raise FormatError(f"{path}: cannot be read: {error.strerror}") from error
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from error


def _to_mesh(data: bytes, exactly: bool) -> tuple[Mesh, np.ndarray]:
    numbers, points, blocks, names = read_contents(data)
    if exactly and (others := sorted({ELEMENTS[block.kind][0] for block in blocks} - {*_PLAIN})):
        raise FormatError(f"holds {', '.join(others)} elements; only three-node triangles can be used")
    faces = []
    curves: dict[str, list[np.ndarray]] = {name: [] for name in names.values()}
    for kind, nodes, groups in blocks:
        corners = nodes[:, : ELEMENTS[kind][2]]
        if corners.shape[1] > 2:
            faces.append(corners)
        for group in groups if corners.shape[1] == 2 else ():
            if group in names or (group and not exactly):
                curves.setdefault(names.get(group, str(group)), []).append(corners)
    if not faces:
        raise FormatError("holds no triangles; where physical groups are used, the surface needs one too")
    # With SaveAll, version 2.2 keeps the groups' names and loses their members.
    edges = {tag: np.concatenate(parts) for tag, parts in curves.items() if parts}
    joined = [np.concatenate([*alike]) for _, alike in groupby(faces, lambda block: block.shape[1])]
    mesh, kept = Mesh.from_faces(points[:, :2], joined, edges, numbers)
    return mesh, points[kept, 2]


def write_mesh(path: str | PathLike[str], mesh: Mesh) -> None:
    """Writes binary MSH 2.2, the version that most other programs read."""
    import meshio  # noqa: PLC0415 (slow to import, and only meshing needs it)

    cells = [("line", edges) for edges in mesh.tagged_edges.values()] + [("triangle", mesh.triangles)]
    numbered = [(number, block) for number, block in enumerate(cells, 1) if len(block[1])]
    groups = [np.full(len(members), number, dtype=np.int32) for number, (_, members) in numbered]
    raw = meshio.Mesh(
        np.column_stack([mesh.nodes, np.zeros(len(mesh.nodes))]),
        [(kind, members.astype(np.int32)) for _, (kind, members) in numbered],
        cell_data={"gmsh:physical": groups, "gmsh:geometrical": groups},
        field_data={tag: np.array([number, 1]) for number, tag in enumerate(mesh.tagged_edges, 1)},
    )
    meshio.gmsh.write(Path(path), raw, fmt_version="2.2", binary=True)
