"""``tsunami-mice hazard``"""

from __future__ import annotations

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tsunami_mice.cli import _saved
from tsunami_mice.cli._hazard_options import HazardOptions, takes_hazard_options
from tsunami_mice.errors import UserError
from tsunami_mice.hazard import assess, write_hazard
from tsunami_mice.hazard.tables import tables


class Table(StrEnum):
    curve = "curve"
    thresholds = "thresholds"
    quantiles = "quantiles"
    return_periods = "return_periods"
    sobol = "sobol"
    main_effects = "main_effects"
    scenarios = "scenarios"
    further_runs = "further_runs"


def _summary(assessed: dict[str, Any]) -> list[str]:
    lines = []
    for name, output in assessed["outputs"].items():
        for entry in output["thresholds"]:
            height = f"{entry['height']:g} {output['units']}".strip()
            chance = "{probability:.3g} (95% band {low:.3g} to {high:.3g})".format(**entry)
            period = f", once in {entry['return_period']:,.0f} years" if entry["return_period"] else ""
            lines.append(f"{name} exceeds {height} with probability {chance}{period}")
    return [*lines, *(f"Note: {note}" for note in assessed["notes"])]


@takes_hazard_options
def hazard(
    emulator: _saved.EmulatorFile,
    options: HazardOptions = HazardOptions(),
    table: Annotated[Table, typer.Option(help="Which table to print.")] = Table.curve,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A folder for hazard.json, every table and the maps.")
    ] = None,
) -> None:
    """Print, as CSV, the chance that an event takes each output past each height."""
    settings = options.settings()
    if options.maps and not out:
        raise UserError("--map needs --out, a folder to write the maps in")
    findings = _saved.saved_findings(emulator, options.maps, options.case)
    settings, unmet = _saved.without_absent(settings, findings, emulator)
    settings = settings.with_standard_normals(findings.standard_normals)
    findings = replace(findings, observed=options.observed())
    assessed = write_hazard(findings, settings, out) if out else assess(findings.emulator, settings)
    if table is Table.return_periods and not assessed["annual_rate"]:
        raise UserError("return periods need --annual-rate, the number of slides a year")
    print(tables(assessed)[table], end="", flush=True)
    doubts = (f"Warning: {caveat}" for caveat in findings.caveats if not out)  # or else among the notes
    print(*_summary(assessed), *doubts, *unmet, sep="\n", file=sys.stderr)
