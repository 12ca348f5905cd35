"""``tsunami-mice simulate``"""

from __future__ import annotations

import math
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from tsunami_mice.cli._studies import ConfigFile, SimulatorName
from tsunami_mice.config import Config, load_config
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.outputs import take_outputs
from tsunami_mice.readers import read_table
from tsunami_mice.settings import Input
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.running import run_simulator
from tsunami_mice.tables import format_csv
from volna_io import open_result, write_case, write_mesh, write_result


def _assignments(arguments: list[str], names: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    spelling = {name.casefold(): name for name in names} | {name: name for name in names}
    for argument in arguments:
        given, equals, text = argument.rpartition("=")
        name = spelling.get(given) or spelling.get(given.casefold())
        if not equals or name is None:
            raise UserError(f"'{argument}' is not NAME=VALUE for one of the inputs: {', '.join(names)}")
        if name in values:
            raise UserError(f"{name} is given twice")
        try:
            values[name] = float(text)
        except ValueError:
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise UserError(f"{name}: '{text}' is not a number")
    if missing := [name for name in names if name not in values]:
        raise UserError(f"no value for {', '.join(missing)}; give each input as NAME=VALUE, or give a table")
    return {name: values[name] for name in names}


def _scenarios(arguments: list[str], inputs: dict[str, Input]) -> list[dict[str, float]]:
    names = list(inputs)
    if len(arguments) == 1 and ("=" not in arguments[0] or Path(arguments[0]).is_file()):
        table = read_table(arguments[0], required=names)
        rows = table.numbers(names, units={name: range_.units for name, range_ in inputs.items()})
        return [dict(zip(names, row, strict=True)) for row in rows.tolist()]
    return [_assignments(arguments, names)]


def _run(config: Config, values: dict[str, float], folder: Path, scalars: list[str]) -> list[float]:
    shared = folder.parent / "shared"
    shared.mkdir(parents=True, exist_ok=True)
    case = config.make_scenario().build(values, shared)
    folder.mkdir()
    write_mesh(folder / "mesh.msh", case.mesh)
    write_case(folder / "case.nc", case)
    job = Job(folder.resolve() / "scratch", folder / "run.log", config.threads, config.time_limit)
    write_result(folder / "result.nc", case, run_simulator(config.make_simulator(), case, job))
    shutil.rmtree(job.scratch)
    outputs = config.chosen_outputs()
    return list(
        take_outputs({name: outputs[name] for name in scalars}, open_result(folder / "result.nc")).values()
    )


def simulate(
    scenario: Annotated[
        list[str] | None, typer.Argument(help="NAME=VALUE for each input, or a table with a scenario a row.")
    ] = None,
    config: ConfigFile = None,
    simulator: SimulatorName = None,
    keep: Annotated[
        Path | None, typer.Option(help="A new folder for each run's mesh, case and result.")
    ] = None,
) -> None:
    """Run one scenario, or a table of them, and print the outputs as CSV."""
    settings = load_config(config, simulator=simulator)
    inputs = settings.make_scenario().inputs()
    scenarios = _scenarios(scenario or [], inputs)
    scalars = [name for name, output in settings.chosen_outputs().items() if output.kind == "scalar"]
    settings.check_simulators({name: settings.chosen_outputs()[name] for name in scalars})
    settings.make_simulator().check_available()
    for name, (low, high, _) in inputs.items():
        if any(not low <= values[name] <= high for values in scenarios):
            print(f"Warning: {name} lies outside the config's range, {low:g} to {high:g}", file=sys.stderr)
    if keep and keep.exists() and any(keep.iterdir()):
        raise UserError(f"--keep: {keep} is not empty")
    root = keep or Path(tempfile.mkdtemp(prefix="tsunami-mice-"))
    header, printed, failed = [*inputs, *scalars], 0, 0
    try:
        for row, values in enumerate(scenarios, start=1):
            folder = root / f"run-{row:04d}"
            try:
                table = format_csv(header, [[*values.values(), *_run(settings, values, folder, scalars)]])
            except (RunFailed, UserError) as error:
                failed += 1
                print(f"Error: {f'scenario {row}: ' if len(scenarios) > 1 else ''}{error}", file=sys.stderr)
                continue
            # Row by row, so that an interruption loses no finished run.
            print(table.removeprefix(format_csv(header, [])) if printed else table, end="", flush=True)
            printed += 1
            if not keep:
                shutil.rmtree(folder)
    finally:
        # A failed run's log stays, since its message names it.
        if not keep and not (failed and any(root.glob("*/run.log"))):
            shutil.rmtree(root)
    if failed:
        raise typer.Exit(1)
