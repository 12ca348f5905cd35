"""The time that each code needs to bring the basin's hardest scenario within 2% of the reference."""

import csv
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsunami_mice.errors import RunFailed
from tsunami_mice.scenarios.basin import Basin
from tsunami_mice.simulators.base import Job

SCENARIO = {"phi1": 35.0, "phi2": 70.0, "h": 1000.0, "mu": 0.1}
TOLERANCE = 0.02
RESOLUTIONS = [2 ** (half / 2) for half in range(-6, 7)]


class Seconds(NamedTuple):
    whole: float  # from case to result, with set-up and the start of any program
    stepping: float  # wall time, as the code reports it


def reference():
    with (Path(__file__).parents[2] / "tests/data/basin_reference.csv").open() as file:
        rows = list(csv.DictReader(file))
    (row,) = [row for row in rows if all(float(row[name]) == value for name, value in SCENARIO.items())]
    return float(row["max_elevation"])


def refine(simulator, strip_width, time_limit, clock):
    """Yields (resolution, cells, relative error, seconds) for each run, until one fails or is stopped."""
    simulator.warm_up()
    for resolution in RESOLUTIONS:
        with tempfile.TemporaryDirectory() as folder:
            case = Basin(resolution=resolution, strip_width=strip_width).build(SCENARIO, Path(folder))
            started = clock()
            try:
                result = simulator.run(case, Job(Path(folder), Path(folder, "log"), time_limit=time_limit))
            except RunFailed as error:
                print(f"at resolution {resolution:.2f}: {error}")
                return
            seconds = Seconds(clock() - started, result.seconds)
        error = np.nanmax(result.gauge_elevation) / reference() - 1
        yield resolution, len(case.mesh.triangles), error, seconds


def time_to_tolerance(name, simulator, strip_width, time_limit, clock):
    """The time of the first run that is within tolerance, as are the next two that finish; or None.

    On a coarse mesh errors of either sign can cancel, so one run is no evidence.
    """
    within = []
    for resolution, cells, error, seconds in refine(simulator, strip_width, time_limit, clock):
        times = f"{seconds.whole:.3g} | {seconds.stepping:.3g}"
        print(f"| {name} | {resolution:.2f} | {cells} | {100 * error:+.2f} | {times} |", flush=True)
        within = [*within, seconds] if abs(error) <= TOLERANCE else []
        if len(within) == 3:
            break
    return within[0] if within else None
