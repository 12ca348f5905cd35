"""A case as one UGRID netCDF file; docs/reference/case-and-result-files.md lists its variables."""

from __future__ import annotations

import json
from os import PathLike
from typing import TYPE_CHECKING, Literal

import numpy as np

from volna_io._checks import FormatError
from volna_io._mesh import Mesh
from volna_io._motion import BedMotion, BedSnapshots, GaussianSlide
from volna_io._netcdf import creating, get, get_names, number, put, put_names, reading
from volna_io._setting import put_field, put_setting
from volna_io._sparse_uplift import SparseUplift
from volna_io.case import Boundary, Case
from volna_io.ugrid import on_mesh

if TYPE_CHECKING:
    from netCDF4 import Dataset

# A tag's boundary is stored as its place in this list; None is a tag that sets no boundary.
_KINDS: list[Literal["wall", "open", "wave"] | None] = [None, "wall", "open", "wave"]
_STILL = "none"
_STORED_KINDS: dict[str, type[BedMotion]] = {
    motion.kind: motion for motion in (GaussianSlide, BedSnapshots, SparseUplift)
}


def write_case(path: str | PathLike[str], case: Case) -> None:
    """Stores a case. The file appears only once it is whole, and has the lowest version that can hold it."""
    with creating(path, "case", case.format_version) as file:
        put_setting(file, case)
        file.gravity = float(case.gravity)
        if case.gauge_interval is not None:
            file.gauge_interval = float(case.gauge_interval)
        put_field(file, "bed", "node", case.bed, "m", "elevation of the bed without its motion")
        put_field(file, "initial_surface", "cell", case.initial_surface, "m", "surface at time 0")
        put_field(file, "manning", "cell", case.manning, "s m-1/3", "Manning's coefficient")
        if case.initial_velocity is not None:
            for name, values in zip("uv", case.initial_velocity.T, strict=True):
                put_field(file, f"initial_{name}", "cell", values, "m s-1", f"velocity {name} at time 0")
        if case.map_scale is not None:
            put_field(file, "map_scale", "node", case.map_scale, "1", "length on the map over true length")
        if case.coriolis is not None:
            put_field(file, "coriolis", "cell", case.coriolis, "s-1", "Coriolis parameter")
        _put_motion(file, case.bed_motion)
        if case.mesh.tagged_edges:
            _put_tags(file, case)


def _put_motion(file: Dataset, motion: BedMotion | None) -> None:
    if motion is None:
        file.bed_motion = _STILL
        return
    motion = motion.storable()
    file.bed_motion = motion.kind
    for field, (name, dimensions, units, long_name) in motion._variables.items():
        place = on_mesh("node") if "node" in dimensions else {}
        place |= {"units": units} if units else {}
        put(file, name, dimensions, getattr(motion, field), long_name=long_name, **place)


def _put_tags(file: Dataset, case: Case) -> None:
    tagged = case.mesh.tagged_edges
    put_names(file, "tag", list(tagged))
    put(file, "tagged_edge_nodes", ("tagged_edge", "end"), np.concatenate(list(tagged.values())))
    counts = [len(edges) for edges in tagged.values()]
    put(file, "tagged_edge_tag", ("tagged_edge",), np.repeat(np.arange(len(tagged)), counts))
    boundaries = [case.boundaries.get(tag) for tag in tagged]
    codes = [_KINDS.index(boundary.kind if boundary else None) for boundary in boundaries]
    flags = {"flag_values": np.arange(len(_KINDS), dtype="i4"), "flag_meanings": "unset wall open wave"}
    put(file, "tag_boundary", ("tag",), codes, **flags)
    for index, boundary in enumerate(boundaries):
        if boundary and boundary.kind == "wave":
            time = f"wave_time_{index}"
            put(file, time, (time,), boundary.times, units="s")
            put(file, f"wave_elevation_{index}", (time,), boundary.elevations, units="m")


def read_case(path: str | PathLike[str]) -> Case:
    """Raises ``FormatError`` for a file that is malformed, cut short or of a newer version."""
    with reading(path, "case") as file:
        tagged, boundaries = _get_tags(file)
        nodes = _get_pairs(file, "node_x", "node_y", "node")
        points = _get_pairs(file, "gauge_x", "gauge_y", "gauge").tolist()
        moving = "initial_u" in file.variables
        return Case(
            mesh=Mesh(nodes, get(file, "cell_nodes", "cell", "corner"), tagged),
            bed=get(file, "bed", "node"),
            end_time=number(file, "end_time"),
            bed_motion=_get_motion(file),
            initial_surface=_uniform_as_number(get(file, "initial_surface", "cell")),
            initial_velocity=_get_pairs(file, "initial_u", "initial_v", "cell") if moving else None,
            boundaries=boundaries,
            manning=_uniform_as_number(get(file, "manning", "cell")),
            gauges={name: (x, y) for name, (x, y) in zip(get_names(file, "gauge"), points, strict=True)},
            gauge_interval=number(file, "gauge_interval") if hasattr(file, "gauge_interval") else None,
            gravity=number(file, "gravity"),
            crs=getattr(file, "crs", ""),
            inputs=_get_inputs(file),
            map_scale=get(file, "map_scale", "node") if "map_scale" in file.variables else None,
            coriolis=get(file, "coriolis", "cell") if "coriolis" in file.variables else None,
        )


def _get_pairs(file: Dataset, first: str, second: str, dimension: str) -> np.ndarray:
    return np.column_stack([get(file, first, dimension), get(file, second, dimension)])


def _uniform_as_number(values: np.ndarray) -> np.ndarray | float:
    return float(values[0]) if (values == values[0]).all() else values


def _get_inputs(file: Dataset) -> dict[str, float]:
    try:
        return dict(json.loads(getattr(file, "inputs", "{}")))
    except (TypeError, ValueError):
        raise FormatError("the attribute 'inputs' is not a JSON object") from None


def _get_motion(file: Dataset) -> BedMotion | None:
    kind = str(getattr(file, "bed_motion", None))
    if kind == _STILL:
        return None
    if kind not in _STORED_KINDS:
        known = " or ".join(_STORED_KINDS)
        raise FormatError(f"the attribute 'bed_motion' must be {_STILL}, {known}, not {kind!r}")
    motion = _STORED_KINDS[kind]
    return motion(**{field: get(file, at.name, *at.dimensions) for field, at in motion._variables.items()})


def _get_tags(file: Dataset) -> tuple[dict[str, np.ndarray], dict[str, Boundary]]:
    if "tag" not in file.dimensions:
        return {}, {}
    edges = get(file, "tagged_edge_nodes", "tagged_edge", "end")
    owners = get(file, "tagged_edge_tag", "tagged_edge")
    tagged, boundaries = {}, {}
    for index, (tag, code) in enumerate(
        zip(get_names(file, "tag"), get(file, "tag_boundary", "tag"), strict=True)
    ):
        tagged[tag] = edges[owners == index]
        if code not in range(len(_KINDS)):
            raise FormatError(f"the tag '{tag}' has the unknown boundary code {code}")
        kind = _KINDS[int(code)]
        if kind == "wave":
            time = f"wave_time_{index}"
            boundaries[tag] = Boundary(
                kind, get(file, time, time), get(file, f"wave_elevation_{index}", time)
            )
        elif kind:
            boundaries[tag] = Boundary(kind)
    return tagged, boundaries
