"""The time that a template adds to a run, beside the same command started bare.

python benchmarks/template.py     about two minutes, and 1 GB in the temporary folder
"""

import contextlib
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from tsunami_mice.steps.build import build
from tsunami_mice.steps.extract import extract
from tsunami_mice.steps.propose import propose
from tsunami_mice.steps.simulate import simulate
from tsunami_mice.study.store import Study

RUNS, SMALL_FILES, ROWS = 40, 30, 5000
TEMPLATE = {
    "folder": "deck",
    "command": ["./run.sh"],
    "inputs": {"slip": [1, 5], "dip": [10, 30]},
    "outputs": {"crest": {"file": "gauge.csv", "column": "eta", "take": "max"}},
}
LARGE_FILES = {
    "none": b"",
    "1 GB, binary": bytes(range(250)),
    "1 GB, text": b"-1234.567 " * 24 + b"-1234.567\n",
}


def make_deck(line):
    Path("deck").mkdir()
    Path("deck/run.sh").write_text("#!/bin/sh\n# {{ slip }} {{ dip }}\nsleep 0.5; cp wave.csv gauge.csv\n")
    Path("deck/run.sh").chmod(0o755)
    np.savetxt(
        "deck/wave.csv", np.c_[:ROWS, np.sin(np.arange(ROWS))], "%.7e", ",", header="time,eta", comments=""
    )
    for number in range(SMALL_FILES):
        Path(f"deck/{number}.data").write_text("0.0 =: setting\n" * 500)
    with Path("deck/bed").open("wb") as file:
        file.writelines(line * 4000 for _ in range(1000))


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def measure(line):
    make_deck(line)
    bare = timed(lambda: [subprocess.run(["./run.sh"], cwd="deck", check=True) for _ in range(RUNS)]) / RUNS
    study = Study.configured({"scenario": "template", "template": TEMPLATE, "holdout": RUNS})
    launch = timed(lambda: (study.save(), study.config.make_scenario().make_shared(study.shared)))
    each = []
    for round_ in study.holdout_plan:
        propose(study, round_)
        job = Study.open(study.folder)  # as a job on a cluster does, which has not seen the folder
        each.append(timed(lambda: (build(job, round_), simulate(job, round_, 1, 1), extract(job, round_))))  # noqa: B023
    return bare, np.array(each), launch


if __name__ == "__main__":
    print("| large file | bare, s | in a study, s | ratio | added, s | at most, s | a launch, s |")
    print("|---" * 7 + "|")
    for name, line in LARGE_FILES.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            bare, each, launch = measure(line)
        usual = np.median(each)
        print(f"| {name} | {bare:.3f} | {usual:.3f} | {usual / bare:.2f} | {usual - bare:.3f} ", end="")
        print(f"| {each.max() - bare:.3f} | {launch:.2f} |", flush=True)
