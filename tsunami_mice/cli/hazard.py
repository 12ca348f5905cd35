"""``tsunami-mice hazard``"""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tsunami_mice.cli import _saved
from tsunami_mice.errors import UserError


class Table(StrEnum):
    curve = "curve"
    thresholds = "thresholds"
    quantiles = "quantiles"
    return_periods = "return_periods"
    sobol = "sobol"
    main_effects = "main_effects"
    scenarios = "scenarios"


def _summary(assessed: dict[str, Any]) -> list[str]:
    lines = []
    for name, output in assessed["outputs"].items():
        for entry in output["thresholds"]:
            height = f"{entry['height']:g} {output['units']}".strip()
            chance = "{probability:.3g} (95% band {low:.3g} to {high:.3g})".format(**entry)
            period = f", once in {entry['return_period']:,.0f} years" if entry["return_period"] else ""
            lines.append(f"{name} exceeds {height} with probability {chance}{period}")
    return [*lines, *(f"Note: {note}" for note in assessed["notes"])]


def hazard(
    emulator: _saved.EmulatorFile,
    config: _saved.ConfigFile = None,
    inputs: _saved.Inputs = None,
    scenarios: _saved.Scenarios = None,
    weights: _saved.Weights = None,
    annual_rate: _saved.AnnualRate = None,
    thresholds: _saved.Thresholds = None,
    return_periods: _saved.ReturnPeriods = None,
    outputs: _saved.Outputs = None,
    samples: _saved.Samples = None,
    maps: _saved.Maps = None,
    case: _saved.CaseFile = None,
    table: Annotated[Table, typer.Option(help="Which table to print.")] = Table.curve,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A folder for hazard.json, every table and the maps.")
    ] = None,
) -> None:
    """Print, as CSV, the chance that a slide takes each output past each height."""
    from tsunami_mice.hazard import assess, write_hazard
    from tsunami_mice.hazard._tables import tables

    settings = _saved.hazard_settings(
        config,
        inputs,
        scenarios=scenarios,
        weights=weights,
        annual_rate=annual_rate,
        thresholds=thresholds,
        return_periods=return_periods,
        outputs=_saved.split_names(outputs),
        samples=samples,
    )
    if maps and not out:
        raise UserError("--map needs --out, a folder to write the maps in")
    findings = _saved.saved_findings(emulator, maps, case)
    settings, unmet = _saved.without_absent(settings, findings, emulator)
    assessed = write_hazard(findings, settings, out) if out else assess(findings.emulator, settings)
    if table is Table.return_periods and not assessed["annual_rate"]:
        raise UserError("return periods need --annual-rate, the number of slides a year")
    print(tables(assessed)[table], end="", flush=True)
    print(*_summary(assessed), *unmet, sep="\n", file=sys.stderr)
