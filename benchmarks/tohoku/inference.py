"""Tohoku's source from five stations' first crests, and the forecast at five others.

python -m benchmarks.tohoku.inference ETOPO5.cdf FOLDER     about 10 minutes; FOLDER keeps the runs
"""

import contextlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

import mice
from benchmarks.tohoku.event import data
from tsunami_mice.cli import main
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.builtin import Builtin

FITTED, FORECAST = ["21418", "21401", "KPG1", "P02", "MPG1"], ["21413", "21419", "KPG2", "P06", "MPG2"]
ON_THE_BED, RUNS = ["P02", "P06"], 140
SENSOR_ERROR, MODEL_ERROR = 0.02, 0.15  # m, and a share of the crest: about the solver's error on this mesh
# One plane, anywhere along 450 km of the trench. The UCSB source has magnitude 9.1, at about 38°N.
PRIOR = {
    "longitude": [142.8, 144.2],
    "latitude": [35.5, 39.5],
    "depth": [2e3, 25e3],
    "strike": [185, 210],
    "length": [150e3, 550e3],
    "width": [60e3, 200e3],
    "magnitude": [8.2, 9.3],
}


def simulate(grid, stations, folder):
    """The highest surface within each station's window, less the uplift for those on the bed."""
    coast = Coast(
        bathymetry=grid,
        region=(132, 158, 28, 47),
        end_time=7200,
        earthquake=PRIOR | {"dip": 12, "rake": 90, "rise_time": 120},
        gauges={name: (row.longitude, row.latitude) for name, row in stations.iterrows()},
        mesh={"size": 16000, "elsewhere": 2},
    )
    inputs = coast.inputs()
    low, high, _ = zip(*inputs.values(), strict=True)
    for point in qmc.scale(
        qmc.LatinHypercube(len(inputs), optimization="random-cd", seed=0).random(RUNS), low, high
    ):
        values = dict(zip(inputs, point, strict=True))
        case = coast.build(values, folder)
        result = Builtin(precision="single").run(case, Job(folder, folder / "log"))
        for (name, row), surface in zip(stations.iterrows(), result.gauge_elevation.T, strict=True):
            if name in ON_THE_BED:
                cell, weights = case.mesh.locate(case.gauges[name])
                times = case.bed_motion.sample_times(case.end_time)
                lifts = [weights @ case.bed_motion.uplift(time)[case.mesh.triangles[cell]] for time in times]
                surface = surface - np.interp(result.time, times, lifts)
            values[f"at_{name}"] = surface[(result.time >= row.start) & (result.time <= row.end)].max()
        yield values


def compare(folder, stations):
    runs, records = pd.read_csv(folder / "runs.csv"), pd.read_csv(data("gauges.csv"), dtype={"station": str})
    names, observed = [f"at_{name}" for name in stations.index], records.groupby("station").elevation_m.max()
    inputs = [column for column in runs if column in PRIOR]
    emulator = mice.Emulator(bounds=[PRIOR[name] for name in inputs], output_names=names).fit(
        runs[inputs], runs[names]
    )
    emulator.save(folder / "emulator.nc")
    fitted = {
        "output": [f"at_{name}" for name in FITTED],
        "value": observed[FITTED].values,
        "sd": SENSOR_ERROR,
    }
    pd.DataFrame(fitted).to_csv(folder / "observed.csv", index=False)
    with (
        (folder / "draws.csv").open("w") as file,
        contextlib.redirect_stdout(file),
        contextlib.suppress(SystemExit),
    ):
        files = [str(folder / name) for name in ("emulator.nc", "observed.csv")]
        main(["infer", *files, "--model-error", str(MODEL_ERROR), "--plot", str(folder / "posterior.png")])
    prior = qmc.scale(qmc.Sobol(len(inputs), seed=0).random(4096), *emulator.bounds_.T)
    table = pd.DataFrame({"observed": observed[stations.index]})
    for label, draws in (("prior", prior), ("posterior", pd.read_csv(folder / "draws.csv"))):
        table[label] = np.median(emulator.predict(draws), axis=0)
        table[f"{label} error"] = table[label] / table["observed"] - 1
        print(
            f"{label}: median error at the other five {table[f'{label} error'][FORECAST].abs().median():.1%}"
        )
    table["nRMSPE"] = [
        mice.nrmspe(*pair) for pair in zip(runs[names].values.T, emulator.leave_one_out()[0].T, strict=True)
    ]
    print(table.round(3).to_string())


if __name__ == "__main__":
    grid, folder = map(Path, sys.argv[1:])
    stations = pd.read_csv(data("stations.csv"), dtype={"name": str}).set_index("name").loc[FITTED + FORECAST]
    if not (folder / "runs.csv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore"):
            pd.DataFrame(simulate(grid, stations, folder)).to_csv(folder / "runs.csv", index=False)
    compare(folder, stations)
