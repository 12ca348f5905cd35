"""Sources whose heights are linear in one input, so that every figure can be worked by hand."""

from functools import cache
from pathlib import Path

import numpy as np
import yaml

import mice
from tests.simulators.cases import rectangle
from volna_io import Case, write_case

UTM, ORIGIN = "EPSG:32610", np.array([490_000.0, 5_440_000.0])
RUNS = np.linspace(0, 1, 9)[:, None]


@cache
def linear(slope, name="size", output="crest", units="m"):
    settings = {"input_names": [name], "output_names": [output], "output_units": [units]}
    return mice.Emulator(bounds=[[0, 1]], output_transform="none", floor=False, **settings).fit(
        RUNS, slope * RUNS
    )


@cache
def _map_emulator(values):
    emulator = mice.Emulator(bounds=[[0, 1]], input_names=["size"], output_transform="none", floor=False)
    return emulator.fit(RUNS, np.array(values))


def source(name, slope, shares=None, columns=4, crs=UTM, origin=ORIGIN):
    """Its crest is slope * size. Its map is sea west of 200 m, and the crest times ``shares`` on land."""
    Path(name, "emulators").mkdir(parents=True)
    linear(slope).save(f"{name}/emulator.nc")
    mesh = rectangle(800, 400, columns, 2, origin)
    x, y = (mesh.centroids - origin).T
    write_case(f"{name}/case.nc", Case(mesh, (mesh.nodes[:, 0] - origin[0] - 200) / 100, 1.0, crs=crs))
    depths = slope * RUNS * np.where(x < 200, 1, shares(x, y) if shares else x < 600)
    for file, values in (("max_elevation_map", depths), ("max_flux_map", 10 * depths)):
        _map_emulator(tuple(map(tuple, values))).save(f"{name}/emulators/{file}.nc")
    return {"name": name, "emulator": f"{name}/emulator.nc", "mesh": f"{name}/case.nc"}


def save(*sources, **settings):
    quick = {"samples": 8192, "draws": 40, "map_samples": 2048}
    Path("sources.yaml").write_text(yaml.safe_dump({"sources": list(sources)} | quick | settings))
    return "sources.yaml"


def numbers(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])
