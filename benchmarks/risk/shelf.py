"""A small coast with two sources, each on its own mesh, and their emulators as a study would leave them."""

import contextlib
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

import mice
from tsunami_mice import Job
from tsunami_mice.cli import main
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.simulators.builtin import Builtin
from volna_io import open_result, write_result

GAUGES = {"North": [7300, 6500], "Pier": [7300, 4000], "South": [7300, 1500]}
HEIGHTS = [f"max_{name}" for name in GAUGES]
SLIDE = {"x": 5000, "y": [3000, 5000], "direction": 270, "length": 1500, "width": 2000, "distance": 1500}
FAULT = {"x": 2500, "y": 4000, "depth": 300, "strike": 0, "rake": 90, "length": 5000, "width": 2500}
SOURCES = {
    "slide": {"slide": SLIDE | {"thickness": [4, 20], "speed": [6, 14]}, "mesh": {"size": 700}},
    "earthquake": {"earthquake": FAULT | {"dip": [20, 50], "slip": [1, 8]}, "mesh": {"size": 600}},
}
RUNS = 40


def command(*arguments):
    """Its table."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            if stop.code:
                raise
    return pd.read_csv(io.StringIO(out.getvalue()))


class Source:
    def __init__(self, name, root):
        x, y = np.linspace(0, 10_000, 101), np.linspace(0, 8000, 81)
        bed = np.interp(x, [0, 7500, 8000, 10_000], [-150, -10, 0, 8]) + 0 * y[:, None]
        np.savez(root / "shelf.npz", x=x, y=y, elevation=bed)
        self.coast = Coast(bathymetry=root / "shelf.npz", gauges=GAUGES, end_time=700, **SOURCES[name])
        self.folder, self.inputs = Path(root, name), self.coast.inputs()
        self.bounds = np.array([span[:2] for span in self.inputs.values()])
        (self.folder / "emulators").mkdir(parents=True)

    def simulate(self, points):
        """The heights at the gauges, and the map."""
        heights, maps, outputs = [], [], self.coast.outputs()
        for point in points:
            with warnings.catch_warnings(action="ignore"):
                self.case = self.coast.build(dict(zip(self.inputs, point, strict=True)), self.folder)
                result = Builtin().run(self.case, Job(self.folder, self.folder / "log"))
                write_result(self.folder / "mesh.nc", self.case, result)
                stored = open_result(self.folder / "mesh.nc")
                heights.append([outputs[name].extract(stored) for name in HEIGHTS])
                maps.append(outputs["max_elevation_map"].extract(stored))
        return np.array(heights), np.array(maps)

    def sample(self, count, seed):
        return qmc.scale(qmc.Sobol(len(self.inputs), seed=seed).random(count), *self.bounds.T)

    def emulate(self):
        design = qmc.LatinHypercube(len(self.inputs), optimization="random-cd", seed=0).random(RUNS)
        points = qmc.scale(design, *self.bounds.T)
        (heights, maps), known = (
            self.simulate(points),
            {"bounds": self.bounds, "input_names": list(self.inputs)},
        )
        mice.Emulator(**known, output_names=HEIGHTS).fit(points, heights).save(self.folder / "emulator.nc")
        mice.Emulator(**known).fit(points, maps).save(self.folder / "emulators/max_elevation_map.nc")
        return self
