"""A small coast with a known shape: a plane that rises to the east, through a shoreline at x = 8 km."""

from pathlib import Path

import numpy as np

from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice import Job
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.settings import parse
from tsunami_mice.simulators.builtin import Builtin
from volna_io import open_result, write_result

SITES = Path(__file__).parents[2] / "data" / "sites"  # made-up grids, as other programs save them
SLIDE = {
    "x": 5000,
    "y": [3500, 4500],
    "direction": 270,
    "length": 1500,
    "width": 2000,
    "thickness": [2, 8],
    "distance": 1500,
    "speed": 8,
}
VALUES = {"y": 4000, "thickness": 5}


def bed(x):
    return 0.02 * (x - 8000)


def write_shelf(path, sign=1):
    x, y = np.linspace(0, 10_000, 51), np.linspace(0, 8000, 41)
    netcdf(path, x, y, sign * bed(x) + 0 * y[:, None], "z", ("x", "y"))
    return path


def coast(path, slide=None, **settings):
    usual = {"gauges": {"Pier": [7500, 4000]}, "end_time": 400, "mesh": {"size": 600}}
    return parse(Coast, usual | settings | {"bathymetry": path, "slide": SLIDE | (slide or {})}, "coast")


def outputs(scenario, case, result, folder):
    write_result(folder / "result.nc", case, result)
    stored = open_result(folder / "result.nc")
    return {name: output.extract(stored) for name, output in scenario.outputs().items()}


def solve(case, folder):
    return Builtin().run(case, Job(folder, folder / "log"))


def simulate(scenario, values, folder):
    case = scenario.build(values, folder / "shared")
    return case, outputs(scenario, case, solve(case, folder), folder)
