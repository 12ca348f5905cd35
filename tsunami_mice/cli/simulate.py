"""``tsunami-mice simulate``"""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from tsunami_mice.cli._single_runs import KeptFolder, read_scenarios, running, scalar_outputs
from tsunami_mice.cli._studies import ConfigFile, SimulatorName
from tsunami_mice.config import load_config
from tsunami_mice.doubts import gathering
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.outputs import arrival
from tsunami_mice.tables import format_csv


def simulate(
    scenario: Annotated[
        list[str] | None, typer.Argument(help="NAME=VALUE for each input, or a table with a scenario a row.")
    ] = None,
    config: ConfigFile = None,
    simulator: SimulatorName = None,
    keep: KeptFolder = None,
) -> None:
    """Run one scenario, or a table of them, and print the outputs as CSV."""
    settings = load_config(config, simulator=simulator)
    inputs = settings.make_scenario().inputs()
    scenarios = read_scenarios(scenario or [], inputs)
    for name, (low, high, _) in inputs.items():
        if any(not low <= values[name] <= high for values in scenarios):
            print(f"Warning: {name} lies outside the config's range, {low:g} to {high:g}", file=sys.stderr)
    units = {name: output.units for name, output in scalar_outputs(settings).items()}
    header, printed, failed = [*inputs, *arrival.columns(units)], 0, 0
    with running(settings, keep) as runner:
        for row, values in enumerate(scenarios, start=1):
            which = f"scenario {row}: " if len(scenarios) > 1 else ""
            try:
                with gathering(label=which):
                    for remark in settings.make_scenario().remarks(values):
                        print(f"{which}{remark}", file=sys.stderr)
                    outputs, _ = runner.run(f"run-{row:04d}", values)
            except (RunFailed, UserError) as error:
                failed += 1
                print(f"Error: {which}{error}", file=sys.stderr)
                continue
            # Row by row, so that an interruption loses no finished run.
            table = format_csv(header, [[*values.values(), *arrival.cells(outputs, units)]])
            print(table.removeprefix(format_csv(header, [])) if printed else table, end="", flush=True)
            printed += 1
    if failed:
        raise typer.Exit(1)
