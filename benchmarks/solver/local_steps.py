"""Local time steps against one for all cells: python -m benchmarks.solver.local_steps"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.tohoku.default_mesh import FAULTS
from benchmarks.tohoku.event import BUOYS, GRID, REGION
from tsunami_mice.config import load_config
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.settings import middle_of
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.builtin import Builtin


def scenarios():
    ocean = {
        "bathymetry": GRID,
        "region": REGION,
        "end_time": 6000,
        "earthquake": FAULTS["Japan Trench, 9.0"],
    }
    yield "the example coast", load_config(Path("config/coast.yaml")).make_scenario()
    yield "Tohoku, to the buoys", Coast(**ocean, gauges=BUOYS, mesh={"size": 14_000, "elsewhere": 3})
    mesh = {"size": 20_000, "gauge_size": 300, "elsewhere": 3}
    yield (
        "Tohoku, with cells of 300 m at one gauge",
        Coast(**ocean, gauges={"801": (141.6856, 38.2325)}, mesh=mesh),
    )
    small = ocean | {"earthquake": FAULTS["Kuril Trench, 8.3"] | {"magnitude": 7.5}, "end_time": 3000}
    yield (
        "a magnitude of 7.5 in that region",
        Coast(**small, gauges={"21401": BUOYS["21401"]}, mesh={"size": 20_000}),
    )


def main():
    warnings.simplefilter("ignore", UserWarning)
    for name, scenario in scenarios():
        with tempfile.TemporaryDirectory() as folder:
            case = scenario.build(middle_of(scenario.inputs()), Path(folder))
        runs = [
            [Builtin(local_steps=on).run(case, Job(Path(), Path())) for on in (False, True)] for _ in range(2)
        ]
        one, local = np.min([[run.seconds for run in pair] for pair in runs], axis=0)
        crests = [np.nanmax(run.gauge_elevation, axis=0) for run in runs[0]]
        print(f"{name}: {len(case.mesh.triangles):,} cells, {one:.2f} s and {local:.2f} s", end="; ")
        print(f"crests differ by up to {np.abs(crests[1] / crests[0] - 1).max():.1%}", flush=True)


if __name__ == "__main__":
    main()
