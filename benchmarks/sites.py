"""Time and memory to make a site from a file of a usual size, and from one ten times as large.

    python -m benchmarks.sites [KIND ...]

Each is made in a new process, and the best of three counts. A net ratio has the cost of a tiny file
taken off both.
"""

from __future__ import annotations

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr

from tsunami_mice.scenarios.coast import Coast
from volna_io import Mesh, write_mesh

SIDE = 20_000.0  # m
SLIDE = {"x": 8000, "y": 10_000, "length": 3000, "width": 3000, "thickness": 5, "distance": 2000, "speed": 10}
Settings = dict[str, Any]


def bed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.asarray(0.02 * (x - 15_000) + 3 * np.sin(y / 900) * np.sin(x / 700))


def grid(points: int, low: float = 0, high: float = SIDE) -> tuple[np.ndarray, np.ndarray]:
    axis = np.linspace(low, high, round(points**0.5))
    return axis, bed(axis, axis[:, None])


def write_netcdf(path: Path, axis: np.ndarray, values: np.ndarray) -> str:
    xr.Dataset({"z": (("y", "x"), values.astype("f4"))}, {"x": axis, "y": axis}).to_netcdf(path)
    return str(path)


def netcdf(path: Path, points: int) -> Settings:
    return {"bathymetry": write_netcdf(path, *grid(points))}


def through_gdal(driver: str) -> Callable[[Path, int], Settings]:
    def write(path: Path, points: int) -> Settings:
        axis, z = grid(points)
        corner = rasterio.Affine(axis[1], 0, -axis[1] / 2, 0, -axis[1], SIDE + axis[1] / 2)
        with rasterio.open(path, "w", driver, len(axis), len(axis), 1, None, corner, "float32") as file:
            file.write(z[::-1].astype("f4"), 1)
        return {"bathymetry": str(path)}

    return write


def geoclaw(path: Path, points: int) -> Settings:
    axis, z = grid(points)
    header = f"{len(axis)} mx\n{len(axis)} my\n0 xlower\n0 ylower\n{axis[1]} cellsize\n-9999 nodatavalue"
    np.savetxt(path, z[::-1], "%.2f", header=header, comments="")
    return {"bathymetry": str(path)}


def xyz(path: Path, points: int) -> Settings:
    axis, z = grid(points)
    np.savetxt(path, np.stack([*np.meshgrid(axis, axis), z], axis=-1).reshape(-1, 3), "%.3f")
    return {"bathymetry": str(path)}


def nested(path: Path, points: int) -> Settings:
    survey = write_netcdf(path, *grid(points, 6000, 17_000))
    return {"bathymetry": [write_netcdf(path.with_name("region"), *grid(2500)), survey]}


def friction(path: Path, points: int) -> Settings:
    axis, z = grid(points)
    return netcdf(path.with_name("region"), 2500) | {"manning": write_netcdf(path, axis, 0.03 + z / 1e5)}


def squares(points: int) -> Mesh:
    axis, _ = grid(points)
    count = len(axis)
    corner = (np.arange(count - 1) + count * np.arange(count - 1)[:, None]).reshape(-1, 1)
    triangles = (corner + np.array([0, 1, count + 1, 0, count + 1, count])).reshape(-1, 3)
    return Mesh(np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2), triangles, {})


def msh(path: Path, points: int) -> Settings:
    write_mesh(path, squares(points))
    return netcdf(path.with_name("region"), 2500) | {"mesh": str(path), "open": []}


def fort14(path: Path, points: int) -> Settings:
    mesh = squares(points)
    nodes, cells = len(mesh.nodes), len(mesh.triangles)
    with path.open("w") as file:
        file.write(f"squares\n{cells} {nodes}\n")
        np.savetxt(file, np.c_[1 : nodes + 1, mesh.nodes, -bed(*mesh.nodes.T)], "%.10g")
        np.savetxt(file, np.c_[1 : cells + 1, np.full(cells, 3), mesh.triangles + 1], "%d")
    return {"mesh": str(path), "open": []}


# What writes each, and the points in a usual one.
KINDS: dict[str, tuple[Callable[[Path, int], Settings], int]] = {
    "netCDF": (netcdf, 2_000_000),
    "GeoTIFF": (through_gdal("GTiff"), 2_000_000),
    "Surfer": (through_gdal("GS7BG"), 2_000_000),
    "GeoClaw": (geoclaw, 2_000_000),
    "XYZ": (xyz, 500_000),
    "nested": (nested, 2_000_000),
    "friction": (friction, 2_000_000),
    "MSH": (msh, 100_000),
    "fort.14": (fort14, 100_000),
}


def build(settings: Settings, folder: Path) -> None:
    Coast(**settings, slide=SLIDE, gauges={"G": (14_000, 10_000)}, end_time=600).build({}, folder)


def measure(tiny: Settings, settings: Settings, folder: Path) -> tuple[float, float]:
    """Seconds, and MB at the peak. The tiny file goes first, to load the libraries."""
    warnings.simplefilter("ignore")
    build(tiny, folder / "first")
    started = time.perf_counter()
    build(settings, folder / "second")
    status = Path("/proc/self/status").read_text()
    return time.perf_counter() - started, int(status.split("VmHWM:")[1].split()[0]) / 1000


def cost(kind: str, points: int) -> np.ndarray:
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as name, pool:
        folder, write = Path(name), KINDS[kind][0]
        tiny, settings = write(folder / "tiny", 900), write(folder / "file", points)
        return np.min(
            [pool.submit(measure, tiny, settings, folder / str(n)).result() for n in range(3)], axis=0
        )


def main() -> None:
    print("| file | usual points | seconds | ratio | net | peak MB | ratio | net |")
    print("|---" * 8 + "|")
    for kind in sys.argv[1:] or KINDS:
        points = KINDS[kind][1]
        tiny, usual, large = (cost(kind, count) for count in (900, points, 10 * points))
        seconds, megabytes = np.c_[usual, large / usual, (large - tiny) / (usual - tiny)]
        figures = "{:.2f} | {:.1f} | {:.1f} | {:.0f} | {:.1f} | {:.1f}".format(*seconds, *megabytes)
        print(f"| {kind} | {points:,} | {figures} |")


if __name__ == "__main__":
    main()
