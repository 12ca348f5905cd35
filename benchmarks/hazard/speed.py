"""Time and memory of `tsunami-mice hazard`, beside plain Monte Carlo through scikit-learn.

    python benchmarks/hazard/speed.py results/basin/emulator.nc [--samples 1000000]

Each runs in a process of its own, on one thread, and is timed from start to exit. The peer does less:
it has one kernel, fixed beforehand, and gives a band from pointwise intervals and nothing else.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from mice import Emulator

PEER = """
import sys
import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

runs, samples = np.load(sys.argv[1]), int(sys.argv[2])
x, y = runs[:, :-1], runs[:, -1]
kernel = kernels.Matern(np.ones(x.shape[1]), nu=2.5)
process = GaussianProcessRegressor(kernel, alpha=1e-8, optimizer=None, normalize_y=True).fit(x, y)
blocks = np.array_split(np.random.default_rng(0).random((samples, x.shape[1])), samples // 10_000 + 1)
mean, std = np.hstack([process.predict(block, return_std=True) for block in blocks])
for z in (0, -1.96, 1.96):
    print(1 - np.searchsorted(np.sort(mean + z * std), np.linspace(y.min(), y.max(), 200)) / samples)
"""


def measure(name, *arguments):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=log, stderr=log, env=environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            log.seek(0)
            raise SystemExit(log.read())
    cpu, megabytes = (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    )
    print(f"{name:<22}{time.perf_counter() - start:6.1f} s wall {cpu:6.1f} s CPU {megabytes:6.0f} MB")
    return cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("emulator", type=Path)
    parser.add_argument("--samples", type=int, default=1_000_000)
    options = parser.parse_args()
    emulator = Emulator.load(options.emulator)
    output, (low, high) = emulator.output_names_[0], emulator.bounds_.T
    print(f"{options.samples:,} samples of {output}, from {len(emulator.X_)} runs over {len(low)} inputs")
    command = ["hazard", options.emulator, "--outputs", output, "--samples", options.samples]
    ours = measure("tsunami-mice hazard", "-m", "tsunami_mice", *command)
    with tempfile.TemporaryDirectory() as scratch:
        runs = Path(scratch) / "runs.npy"
        np.save(runs, np.column_stack([(emulator.X_ - low) / (high - low), emulator.select(0).y_]))
        theirs = measure("scikit-learn", "-c", PEER, runs, options.samples)
    print(f"ratio of CPU times: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
