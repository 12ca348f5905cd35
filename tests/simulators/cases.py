"""Small cases whose answers are known, and a way to run them."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.running import run_simulator
from volna_io import Mesh

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "docs/examples/first_order.py"
HAS_VOLNA = bool(shutil.which("volna2hdf5") and (shutil.which("volna_openmp") or shutil.which("volna_cuda")))
needs_volna = pytest.mark.skipif(not HAS_VOLNA, reason="volna2hdf5 and a VOLNA solver are not on PATH")
needs_geoclaw = pytest.mark.skipif(
    not (os.environ.get("CLAW") and shutil.which("gfortran")) and not os.environ.get("REQUIRE_TOOLS"),
    reason="CLAW does not name Clawpack's source, or there is no gfortran",
)
needs_mpirun = pytest.mark.skipif(
    not (shutil.which("mpirun") and shutil.which("ompi_info")), reason="Open MPI's mpirun is not on PATH"
)
# On this machine alone, through shared memory, however few cores it has.
MPIRUN = ["mpirun", "-n", "{tasks}", "--oversubscribe", "--mca", "btl", "self,vader"]
MPIRUN += ["--allow-run-as-root"] * (os.getuid() == 0)


def rectangle(length, width, columns, rows, origin=(0.0, 0.0), shuffled=False):
    x, y = np.meshgrid(np.linspace(0, length, columns + 1), np.linspace(0, width, rows + 1), indexing="ij")
    grid = np.arange(x.size).reshape(x.shape)
    halves = np.array([[0, rows + 1, rows + 2], [0, rows + 2, 1]])
    triangles = (grid[:-1, :-1].reshape(-1, 1, 1) + halves).reshape(-1, 3)
    if shuffled:
        triangles = np.random.default_rng(0).permutation(triangles)
    sides = {"west": grid[0], "east": grid[-1], "south": grid[:, 0], "north": grid[:, -1]}
    tags = {tag: np.column_stack([nodes[:-1], nodes[1:]]) for tag, nodes in sides.items()}
    return Mesh(np.column_stack([x.ravel(), y.ravel()]) + origin, triangles, tags)


def run(simulator, case, folder, **limits):
    # The names hold what a shell would split or expand.
    job = Job(folder / "scratch $HOME; 'é'", folder / "the run.log", **limits)
    return run_simulator(simulator, case, job)
