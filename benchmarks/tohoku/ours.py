"""The built-in solver on the same event, through a config as a user would write it."""

import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tohoku.event import BUOYS, END_TIME, GRID, REGION, crest
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.builtin import Builtin
from volna_io import Result


class Run(NamedTuple):
    result: Result
    cells: int
    whole: float  # s: building the case, and setting up and running the solver
    meshing: float  # s, once in a study

    @property
    def crests(self):
        return np.array([crest(self.result.time, heights) for heights in self.result.gauge_elevation.T])


def run(folder, coast, threads=1, **builtin):
    """``coast`` is laid over the event's settings."""
    settings = {"bathymetry": GRID, "region": REGION, "end_time": END_TIME, "gauges": BUOYS} | coast
    scenario, solver = Coast.model_validate(settings), Builtin(**builtin)
    solver.model_copy(
        update={"local_steps": not solver.dispersion and solver.local_steps is not False}
    ).warm_up()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the wave is short enough to disperse")
        started = time.perf_counter()
        scenario.make_shared(Path(folder))
        meshed = time.perf_counter()
        case = scenario.build({}, Path(folder))
    result = solver.run(case, Job(Path(), Path(), threads))
    return Run(result, len(case.mesh.triangles), time.perf_counter() - meshed, meshed - started)
