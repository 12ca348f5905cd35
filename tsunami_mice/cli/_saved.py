"""What the commands that work from a saved emulator have in common."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import unquote

import typer

from tsunami_mice.errors import UserError

if TYPE_CHECKING:
    from mice import Emulator
    from tsunami_mice.hazard import HazardSettings
    from tsunami_mice.study.findings import Findings, Runs

EmulatorFile = Annotated[Path, typer.Argument(help="From a study, or from `fit`.", show_default=False)]
ConfigFile = Annotated[
    Path | None, typer.Option(help="A config with a hazard section, or that section as a file of its own.")
]
Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--input", help="A distribution, such as 'h={distribution: normal, mean: 700, sd: 80}' or h=700."
    ),
]
Scenarios = Annotated[Path | None, typer.Option(help="A table of weighted scenarios.")]
Weights = Annotated[str | None, typer.Option(help="That table's column of weights, or 'equal'.")]
AnnualRate = Annotated[float | None, typer.Option(help="Slides a year.")]
Thresholds = Annotated[list[float] | None, typer.Option("--threshold", help="A height; may be repeated.")]
ReturnPeriods = Annotated[list[float] | None, typer.Option("--return-period", help="Years; may be repeated.")]
Outputs = Annotated[str | None, typer.Option(help="Names with commas between; by default all.")]
Samples = Annotated[int | None, typer.Option(help="Scenarios to draw; by default 65536.")]
Maps = Annotated[list[Path] | None, typer.Option("--map", help="A map's emulator; needs --case.")]
CaseFile = Annotated[Path | None, typer.Option(help="Any run's case.nc, for its mesh.")]


def split_names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def refuse_overwrite(written: Path, *read: Path | None) -> None:
    if written.is_dir():
        raise UserError(f"{written} is a folder; give the name of a file")
    if written.exists() and any(path and path.exists() and path.samefile(written) for path in read):
        raise UserError(f"{written} is read by this command, so it cannot be written too")


def _distribution(argument: str) -> tuple[str, Any]:
    import yaml

    name, equals, text = argument.partition("=")
    try:
        if equals:
            # Scalars stay text, for the settings to judge: YAML would misread 1e-2 and 010.
            return name.strip(), yaml.load(text, yaml.BaseLoader)
    except yaml.YAMLError:
        pass
    raise UserError(f"--input: '{argument}' is not like 'h={{distribution: normal, mean: 700, sd: 80}}'")


def hazard_settings(config: Path | None, inputs: list[str] | None, **options: Any) -> HazardSettings:
    """The config's settings, under those given on the command line."""
    from tsunami_mice.config import Config
    from tsunami_mice.hazard import HazardSettings
    from tsunami_mice.readers import read_yaml
    from tsunami_mice.settings import parse, unknown_key

    section: Any = read_yaml(config) if config else {}
    if "hazard" in section:
        section = section["hazard"] or {}
    elif section.keys() & (Config.model_fields.keys() - HazardSettings.model_fields.keys()):
        for key in section:
            if "'hazard'" in (complaint := unknown_key(key, ["hazard"])):
                raise UserError(f"{config}: {key}: {complaint}")
        section = {}
    written = parse(HazardSettings, section, "hazard")
    given = {key: value for key, value in options.items() if value not in (None, [])}
    given["inputs"] = written.inputs | dict(map(_distribution, inputs or []))
    return parse(HazardSettings, {**section, **given}, "hazard")


def own_runs(emulator: Emulator) -> Runs:
    from tsunami_mice.study.findings import Runs

    columns = emulator.y_.reshape(len(emulator.X_), -1).T
    return Runs(emulator.X_, dict(zip(emulator.output_names_, columns, strict=True)))


def saved_findings(path: Path, maps: list[Path] | None, case: Path | None) -> Findings:
    """Not yet validated."""
    import numpy as np

    from tsunami_mice.emulators import load_emulator
    from tsunami_mice.outputs import Output
    from tsunami_mice.study.findings import Findings
    from volna_io import read_case

    if maps and not case:
        raise UserError("--map needs --case, the case.nc of any run, for its mesh")
    emulator = load_emulator(path)
    design, fields, outputs = own_runs(emulator), {}, {}
    for file in maps or []:
        name, field = unquote(file.stem), load_emulator(file)
        if field.input_names_ != emulator.input_names_ or not np.array_equal(field.X_, emulator.X_):
            raise UserError(f"{file} and {path} are not emulators of the same runs")
        fields[name], design.outputs[name] = field, field.y_
        outputs[name] = Output(np.asarray, f"the map in {file.name}.", field.output_units_[0] or "m", "map")
    name = path.resolve().parent.name if path.stem == "emulator" else path.stem
    return Findings(
        name,
        emulator,
        design,
        {},
        outputs=outputs,
        field_emulators=fields,
        case=read_case(case) if case else None,
    )


def without_absent(
    settings: HazardSettings, findings: Findings, path: Path
) -> tuple[HazardSettings, list[str]]:
    """A study's config may name its maps, whose emulators lie in other files. Each left out gets a note."""
    beside = {
        unquote(file.stem) for file in path.parent.glob("emulators/*.nc")
    } - findings.field_emulators.keys()
    absent = sorted(beside & {*settings.outputs, *settings.thresholds})
    kept = {
        "outputs": [name for name in settings.outputs if name not in absent],
        "thresholds": {name: heights for name, heights in settings.thresholds.items() if name not in absent},
    }
    return settings.model_copy(update=kept), [
        f"Note: {name} is left out; for a map, give --map." for name in absent
    ]
