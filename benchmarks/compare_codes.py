"""The built-in solver, ANUGA, GeoClaw and VOLNA on the same basin scenarios, against the reference values.

python benchmarks/compare_codes.py             twelve scenarios; about 7 minutes of one core
python benchmarks/compare_codes.py --short     one scenario
python benchmarks/compare_codes.py --all --codes volna     all 32 scenarios of the reference
python benchmarks/compare_codes.py --random 10 --codes volna     others, against a fine mesh
python benchmarks/compare_codes.py --rows 7 13 --codes volna:split=1 volna:split=2 --basin resolution=2
"""

import argparse
import csv
import os
import tempfile
from pathlib import Path

import numpy as np
import yaml
from scipy.stats import qmc

from tsunami_mice.config import parse_config
from tsunami_mice.errors import UserError
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.running import run_simulator

REFERENCE = Path(__file__).parents[1] / "tests/data/basin_reference.csv"
INPUTS = ("phi1", "phi2", "h", "mu")
# Rows of the reference: the highest wave, the centre, five more corners, and five points inside.
ROWS = (7, 16, 0, 3, 10, 13, 14, 28, 17, 18, 19, 20)


def settings(assignments):
    return {key: yaml.safe_load(value) for key, value in (item.split("=") for item in assignments)}


def configure(code, basin):
    name, *assignments = code.split(":")
    config = parse_config({"simulator": name, name: settings(assignments), "basin": settings(basin)})
    config.make_simulator().check_available()
    config.make_simulator().warm_up()
    return config


def measure(config, row):
    """The highest surface at the gauge, the CPU seconds of all the run's programs, and the sea's map."""
    with tempfile.TemporaryDirectory() as folder:
        case = config.make_scenario().build({name: float(row[name]) for name in INPUTS}, Path(folder))
        started = sum(os.times()[:4])
        result = run_simulator(config.make_simulator(), case, Job(Path(folder, "run"), Path(folder, "log")))
        seconds = sum(os.times()[:4]) - started
        return np.nanmax(result.gauge_elevation), seconds, result.max_elevation[case.initial_depth() > 0]


def random_rows(count):
    """Scenarios spread over the box, whose reference is the built-in solver on a mesh four times as fine."""
    fine = configure("builtin", ["resolution=4"])
    low, high, _ = zip(*fine.make_scenario().inputs().values(), strict=True)
    points = qmc.scale(qmc.LatinHypercube(len(INPUTS), seed=0).random(count), low, high)
    rows = [{name: f"{value:.3g}" for name, value in zip(INPUTS, point, strict=True)} for point in points]
    return [row | {"max_elevation": measure(fine, row)[0]} for row in rows]


def print_row(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--all", action="store_const", dest="rows", const=range(32), default=ROWS)
    parser.add_argument("--random", type=int, metavar="COUNT")
    parser.add_argument("--rows", nargs="+", type=int, default=ROWS, choices=range(32), metavar="0..31")
    parser.add_argument(
        "--codes", nargs="+", default=["builtin", "anuga", "geoclaw", "volna"], metavar="NAME[:KEY=VALUE]"
    )
    parser.add_argument("--basin", nargs="+", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()

    configs = {}
    for code in options.codes:
        try:
            configs[code] = configure(code, options.basin)
        except UserError as error:
            print(f"{code} is left out: {error}")
    if not configs:
        return
    rows = list(csv.DictReader(REFERENCE.read_text().splitlines()))
    rows = [rows[number] for number in options.rows[: 1 if options.short else None]]
    if options.random:
        rows = random_rows(options.random)

    print_row(["φ1, φ2, h, μ", "reference, m", *configs])
    print_row(["---"] * (2 + len(configs)))
    errors, seconds, map_errors, builtin = [], [], [], configure("builtin", options.basin)
    for row in rows:
        heights, times, maps = zip(*(measure(config, row) for config in configs.values()), strict=True)
        map_errors.append(np.abs(np.array(maps) / measure(builtin, row)[2] - 1).max(axis=1))
        errors.append(np.array(heights) / float(row["max_elevation"]) - 1)
        seconds.append(times)
        found = [f"{height:.3f} ({error:+.1%})" for height, error in zip(heights, errors[-1], strict=True)]
        print_row([", ".join(row[name] for name in INPUTS), f"{float(row['max_elevation']):.3f}", *found])
    print_row(["largest error", "", *(f"{error:.1%}" for error in np.abs(errors).max(axis=0))])
    print_row(["map against the built-in one", "", *(f"{error:.1%}" for error in np.max(map_errors, axis=0))])
    print_row(["median CPU time, s", "", *(f"{time:.2g}" for time in np.median(seconds, axis=0))])
    print_row(["total CPU time, s", "", *(f"{time:.1f}" for time in np.sum(seconds, axis=0))])


if __name__ == "__main__":
    main()
