"""``tsunami-mice report``"""

from __future__ import annotations

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from tsunami_mice.cli import _saved
from tsunami_mice.errors import UserError


def report(
    emulator: _saved.EmulatorFile,
    out: Annotated[Path, typer.Option("--out", "-o", help="Where to write the page.")] = Path("report.html"),
    holdout: Annotated[Path | None, typer.Option(help="Runs to test on, in place of leave-one-out.")] = None,
    title: Annotated[str | None, typer.Option(help="By default, the emulator's file name.")] = None,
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
) -> None:
    """Write one self-contained page on a saved emulator: its accuracy, its hazard, and sliders."""
    from tsunami_mice.files import write_text
    from tsunami_mice.fitting import read_runs
    from tsunami_mice.hazard import write_hazard
    from tsunami_mice.report import write_report
    from tsunami_mice.validation import validate

    _saved.refuse_overwrite(out, emulator, holdout, config, scenarios, case, *maps or [])
    if holdout and maps:
        raise UserError("--holdout cannot go with --map, since a table of runs holds no maps to test on")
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
    findings = _saved.saved_findings(emulator, maps, case)
    settings, unmet = _saved.without_absent(settings, findings, emulator)
    unseen = read_runs(holdout, findings.emulator) if holdout else None
    findings = replace(
        findings,
        name=title or findings.name,
        holdout=unseen,
        validation=validate(findings.emulator, findings.design, unseen, findings.field_emulators),
        provenance={"Written": time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime()), "Emulator": emulator.name},
    )
    with tempfile.TemporaryDirectory(prefix="tsunami-mice-") as scratch:
        notes = write_hazard(findings, settings, Path(scratch))["notes"]
        write_text(out, write_report(findings, Path(scratch)).read_text(encoding="utf-8"))
    print(*(f"Note: {note}" for note in notes), *unmet, f"Wrote {out}", sep="\n", file=sys.stderr)
