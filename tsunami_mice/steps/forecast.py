"""The time and disk that a study will take, from its cases and before any run."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

from tsunami_mice.config import Config
from tsunami_mice.effort import Effort
from tsunami_mice.scenarios.refinement import ladder
from volna_io import Case, write_case, write_mesh

# The work around the solver, s, as timed in the shipped studies on a server's core.
_AROUND_A_RUN, _AROUND_A_RUN_BY_CELL = 0.05, 1e-5  # building its case, and taking its outputs
_PROPOSAL = 0.3  # for each output that steers the design
_CLOSING, _CLOSING_BY_FIELD, _CLOSING_BY_MAP_CELL = 12.0, 3.0, 1e-3  # launch, fits, hazard and report
_THREADING = 0.8  # the power of its threads by which a run is quicker
# Bytes of a result, and of a value among a run's outputs.
_RESULT, _RESULT_BY_CELL, _READING, _OUTPUT_VALUE = 25_000, 70, 8, 17
_PRODUCTS, _PRODUCTS_BY_MAP_VALUE = 2_000_000, 12


class Forecast(NamedTuple):
    runs: int  # of the design and the hold-out set
    checks: int  # runs of the mesh check
    seconds: float  # from launch to report
    simulator_seconds: float
    disk: float  # bytes


def _stored_bytes(case: Case) -> int:
    with tempfile.TemporaryDirectory() as folder:
        write_mesh(Path(folder, "mesh.msh"), case.mesh)
        write_case(Path(folder, "case.nc"), case)
        return sum(path.stat().st_size for path in Path(folder).iterdir())


def _check_factors(config: Config) -> list[float]:
    """The refinement of each of the mesh check's runs."""
    if not (check := config.mesh_check):
        return []
    scenario = config.make_scenario()
    return [1.0] * (len(scenario.inputs()) + 1) + ladder(scenario, check.meshes) * check.scenarios


def _run_bytes(config: Config, case: Case, effort: Effort, map_cells: int) -> int:
    readings = case.end_time / case.gauge_interval if case.gauge_interval else effort.steps
    result = _RESULT + _RESULT_BY_CELL * effort.cells + _READING * (len(case.gauges) + 1) * int(readings)
    return result + _OUTPUT_VALUE * map_cells + (_stored_bytes(case) if config.keep_cases else 0)


def forecast(config: Config, case: Case, run_seconds: float, cores: int) -> Forecast:
    """``case`` is a typical one of the finest level, which the simulator runs in ``run_seconds``."""
    effort, kinds = Effort.of(case), [output.kind for output in config.chosen_outputs().values()]
    map_cells, at_once = effort.cells * kinds.count("map"), max(cores // config.threads, 1)
    design = math.ceil(min(config.most_runs, (config.budget_seconds or math.inf) / run_seconds))
    factors = [1.0] * (design + config.holdout) + (checks := _check_factors(config))
    # Cells go as the square of a refinement, and steps as the refinement.
    solving = [run_seconds * factor**3 for factor in factors]
    around = _AROUND_A_RUN + _AROUND_A_RUN_BY_CELL * effort.cells
    rounds = math.ceil(design / config.batch)
    proposing = rounds * _PROPOSAL * len(config.design.outputs or [None])
    in_turn = proposing + rounds * math.ceil(config.batch / at_once) * (run_seconds + around)
    shared_out = (proposing + sum(solving) + around * len(factors)) / at_once
    longest_job = max(*solving, min(config.holdout, config.holdout_runs_in_a_job) * (run_seconds + around))
    fields = len(kinds) - kinds.count("scalar")
    closing = _CLOSING + _CLOSING_BY_FIELD * fields + _CLOSING_BY_MAP_CELL * map_cells
    products = _PRODUCTS + _PRODUCTS_BY_MAP_VALUE * map_cells * design
    return Forecast(
        runs=design + config.holdout,
        checks=len(checks),
        seconds=max(in_turn, shared_out, longest_job) + closing,
        simulator_seconds=sum(solving),
        disk=_run_bytes(config, case, effort, map_cells) * sum(factor**2 for factor in factors) + products,
    )


def on_threads(seconds: float, threads: int) -> float:
    """Of a run of the built-in solver that takes ``seconds`` on one."""
    return float(seconds / threads**_THREADING)
