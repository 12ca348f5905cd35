"""The mesh check's estimates against true errors on made-up coasts, and a nested pair of grids against one.

    python -m benchmarks.mesh_error [estimates] [nested]

The truth is extrapolated from meshes up to 11 times finer than the first.
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tsunami_mice import Job
from tsunami_mice.convergence.extrapolation import extrapolate
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.simulators.builtin import Builtin

FACTORS = 2 ** (np.arange(8) / 2)
SLIDE = {"x": 4500, "y": 4000, "direction": 270, "length": 1500, "width": 2000, "distance": 1500}
SLIDES = [{"thickness": 8, "speed": 8}, {"thickness": 4, "speed": 14, "y": 3000}]
GAUGES = {"inshore": (7400, 4000), "south": (6300, 2000), "offshore": (2000, 4000), "north": (6000, 6000)}
BEDS = {
    "beach": lambda x, y: 0.02 * (x - 8000) + 0 * y,
    "shoal": lambda x, y: 0.02 * (x - 8000) + 18 * np.exp(-((x - 6800) ** 2 + (y - 4000) ** 2) / 300**2),
    "bay": lambda x, y: (
        0.02 * (x - 7000 - 1500 * np.exp(-(((y - 4000) / 1200) ** 2)))
        + 3 * np.sin(y / 1500) * np.sin(x / 1200)
    ),
}
WHOLE, SURVEY = (0, 10_000, 0, 8000), (5200, 9600, 1200, 6800)


def write_grid(folder: Path, bed: str, step: int, box: tuple[int, ...] = WHOLE) -> str:
    x, y = (np.arange(low, high + 1.0, step) for low, high in (box[:2], box[2:]))
    path = folder / f"{bed}-{step}-{box[0]}.nc"
    xr.Dataset({"z": (("y", "x"), BEDS[bed](x, y[:, None]))}, {"x": x, "y": y}).to_netcdf(path)
    return str(path)


def crests(grids: Any, slide: dict[str, int], refinement: float, folder: Path) -> np.ndarray:
    warnings.simplefilter("ignore")
    mesh = {"size": 1200, "refinement": refinement}
    case = Coast(bathymetry=grids, slide=SLIDE | slide, gauges=GAUGES, mesh=mesh, end_time=500).build(
        {}, folder
    )
    return np.nanmax(Builtin().run(case, Job(folder, folder / "log")).gauge_elevation, axis=0)


def estimates(pool: ProcessPoolExecutor, folder: Path) -> None:
    grids = [write_grid(folder, bed, 40) for bed in BEDS]
    runs = [[pool.submit(crests, g, slide, f, folder) for f in FACTORS] for g in grids for slide in SLIDES]
    ladders = np.vstack([np.transpose([run.result() for run in ladder]) for ladder in runs])
    print("| meshes | true error | ladders | within a factor of 2 | least, median and greatest ratio |")
    print("|---" * 5 + "|")
    for meshes in (3, 4):
        rows = []
        for values, first in ((values, first) for values in ladders for first in range(3)):
            truth, seen = values[-1] + (values[-1] - values[-3]) / 2, values[first : first + meshes]
            estimate = extrapolate(seen, FACTORS[:meshes], 0.05 * abs(seen[-1]))
            rows.append([seen[0] / truth - 1, estimate.error / (seen[0] - truth)])
        errors, ratios = np.abs(rows).T
        for words, chosen in (("over 1%", ratios[errors > 0.01]), ("under 1%", ratios[errors <= 0.01])):
            spread = ", ".join(f"{ratio:.2f}" for ratio in np.quantile(chosen, [0, 0.5, 1]))
            print(
                f"| {meshes} | {words} | {len(chosen)} | {((chosen > 0.5) & (chosen < 2)).sum()} | {spread} |"
            )


def nested(pool: ProcessPoolExecutor, folder: Path) -> None:
    """The coarse grid has a point in 400 m, and the fine one in 40 m. Each run has a mesh of its own."""
    print("| cells, m | nested | the coarse grid alone | the fine grid, with cells 1% smaller |")
    print("|---" * 4 + "|")
    for refinement in (4, 8):
        runs = []
        for bed in BEDS:
            fine, coarse = write_grid(folder, bed, 40), write_grid(folder, bed, 400)
            pair = [coarse, write_grid(folder, bed, 40, SURVEY)]
            kinds = [(fine, 1.0), (pair, 1.0), (coarse, 1.0), (fine, 1.01)]
            runs.append([pool.submit(crests, g, SLIDES[0], refinement * by, folder) for g, by in kinds])
        found = np.array([[run.result() for run in row] for row in runs])
        apart = np.abs(found[:, 1:] / found[:, :1] - 1).swapaxes(0, 1)
        figures = " | ".join(f"{np.median(one):.2%}, at most {one.max():.1%}" for one in apart)
        print(f"| {1200 / refinement / 8:.0f} to {1200 / refinement:.0f} | {figures} |")


def main() -> None:
    parts = {"estimates": estimates, "nested": nested}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
            parts[name](pool, Path(folder))


if __name__ == "__main__":
    main()
