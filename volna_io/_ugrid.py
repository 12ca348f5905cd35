"""What case and result files share: the UGRID mesh, the gauges and the scenario's inputs."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from volna_io._netcdf import put, put_names
from volna_io.case import Case

if TYPE_CHECKING:
    from netCDF4 import Dataset


def put_setting(file: Dataset, case: Case) -> None:
    mesh = case.mesh
    topology = {"node_coordinates": "node_x node_y", "face_node_connectivity": "cell_nodes"}
    put(file, "mesh", (), 0, cf_role="mesh_topology", topology_dimension=np.int32(2), **topology)
    file["mesh"].face_dimension = "cell"
    put_points(file, "node", mesh.nodes)
    connectivity = {"cf_role": "face_node_connectivity", "start_index": np.int32(0)}
    put(file, "cell_nodes", ("cell", "corner"), mesh.triangles, **connectivity)
    put_names(file, "gauge", list(case.gauges), cf_role="timeseries_id")
    put_points(file, "gauge", np.array(list(case.gauges.values())).reshape(-1, 2))
    inputs = {name: float(value) for name, value in case.inputs.items()}
    file.setncatts({"end_time": float(case.end_time), "inputs": json.dumps(inputs, ensure_ascii=False)})
    if case.crs:
        file.crs = case.crs


def put_points(file: Dataset, dimension: str, points: np.ndarray) -> None:
    for axis, values in zip("xy", points.T, strict=True):
        standard_name = f"projection_{axis}_coordinate"
        put(file, f"{dimension}_{axis}", (dimension,), values, units="m", standard_name=standard_name)


def put_field(
    file: Dataset, name: str, dimension: str, values: Any, units: str, long_name: str, **attributes: Any
) -> None:
    """Writes a value for each ``"node"`` or ``"cell"``; a single number stands for all."""
    values = np.broadcast_to(values, len(file.dimensions[dimension]))
    on_mesh = {"mesh": "mesh", "location": "face" if dimension == "cell" else "node"}
    put(file, name, (dimension,), values, units=units, long_name=long_name, **on_mesh, **attributes)
