"""What dispersion costs on the example coast, and on finer meshes of it. Takes about 4 minutes.

python -m benchmarks.solver.dispersion
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from tsunami_mice.config import load_config
from tsunami_mice.settings import middle_of
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.builtin import Builtin

# The mesh's refinement, and the seconds that are run. The finer two cover the same start of the slide.
RUNS = {1: 1800, 1.87: 150, 6: 150}


def main():
    coast = load_config(Path(__file__).parents[2] / "config/coast.yaml").make_scenario()
    print("| triangles | hydrostatic, ns a cell-step | dispersive | ratio | gain from a second thread |")
    print("|---|---|---|---|---|")
    costs = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for refinement, end_time in RUNS.items():
            scenario = coast.model_copy(
                update={"mesh": coast.mesh.model_copy(update={"refinement": refinement})}
            )
            case = replace(scenario.build(middle_of(coast.inputs()), folder), end_time=end_time)
            cells = len(case.mesh.triangles)
            plain, one, two = (
                Builtin(dispersion=dispersion).run(case, Job(folder, folder / "log", threads))
                for dispersion, threads in ((False, 1), (True, 1), (True, 2))
            )
            hydrostatic, cost = (1e9 * run.seconds / (cells * run.steps) for run in (plain, one))
            ratios = f"{one.seconds / plain.seconds:.1f} | {one.seconds / two.seconds:.1f}"
            print(f"| {cells:,} | {hydrostatic:.0f} | {cost:.0f} | {ratios} |", flush=True)
            costs.append(cost)
    print(f"\nThe cost grows {costs[2] / costs[1]:.2f} times between the last two (target 1.5 at most).")


if __name__ == "__main__":
    main()
