"""Time and memory to prepare one case of config/paper.yaml for VOLNA, up to the start of the solver.

python benchmarks/paper_case.py            the scenario with the most time steps; about a minute
python benchmarks/paper_case.py --short    the same with a tenth of the columns
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tsunami_mice.config import load_config
from volna_io import volna, write_case, write_mesh


@contextmanager
def stage(name, who=resource.RUSAGE_SELF):
    cpu, wall = sum(os.times()[:4]), time.perf_counter()
    yield
    cpu, wall = sum(os.times()[:4]) - cpu, time.perf_counter() - wall
    peak = resource.getrusage(who).ru_maxrss / 1e3
    print(f"{name}: {cpu:.1f} s of CPU, {wall:.1f} s in all, peak so far {peak:.0f} MB", flush=True)


def main(folder):
    scenario = load_config(Path(__file__).parents[1] / "config/paper.yaml").make_scenario()
    if "--short" in sys.argv:
        scenario = scenario.model_copy(update={"resolution": scenario.resolution / 10})
    with stage("mesh and case"):
        case = scenario.build({"phi1": 35, "phi2": 35, "h": 1000, "mu": 0.1}, folder)
        write_mesh(folder / "mesh.msh", case.mesh)
        write_case(folder / "case.nc", case)
    with stage("VOLNA's files"):
        deck = volna.plan_deck(case)
        volna.write_deck(folder / "volna", deck)
    updates = [int(path.stem[1:]) for path in (folder / "volna/bed").glob("z[0-9]*")]
    print(f"{len(case.mesh.triangles)} triangles, {deck.steps} steps of {deck.step:.2g} s")
    print(f"{len(updates)} bed files, the last numbered {max(updates)}")
    if not shutil.which("volna2hdf5"):
        sys.exit("volna2hdf5 is not on PATH")
    with stage("volna2hdf5", resource.RUSAGE_CHILDREN):
        subprocess.run(["volna2hdf5", volna.SCRIPT], cwd=folder / "volna", check=True, capture_output=True)
        volna.amend_converted(folder / "volna", deck)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
