"""The ``tsunami-mice`` command."""

from __future__ import annotations

import io
import sys
from collections.abc import Collection
from importlib import metadata
from pkgutil import resolve_name
from typing import Annotated

import typer

from tsunami_mice.errors import plain_messages

__all__ = ["main"]

# Each command is the function of that name in the module of that name. Only the one that is given is
# imported, so the list of them has its own few words on each.
_COMMANDS = {
    "init": "Write a study folder.",
    "run": "Run the study in this folder, through Snakemake.",
    "status": "Show how far a study has come.",
    "retry": "Queue a study's failed or outdated runs again.",
    "preview": "Draw a study and estimate its cost, before any run.",
    "converge": "Measure the mesh's error on finer meshes.",
    "simulate": "Run one scenario, or a table of them.",
    "check": "Try the simulator on cases with known answers.",
    "predict": "Predict a table of scenarios with an emulator.",
    "fit": "Make an emulator of runs done elsewhere.",
    "hazard": "Print the chance of passing each height.",
    "report": "Write a report on a saved emulator.",
    "combine": "Add up several sources: rates, maps and losses.",
    "infer": "Find the inputs that fit observed values.",
    "export": "Write a hazard map as GeoTIFF and GeoJSON.",
}
_PASS_ON = {"allow_extra_args": True, "ignore_unknown_options": True}  # to Snakemake


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tsunami-mice {metadata.version('tsunami-mice')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Landslide and earthquake tsunami risk from few simulations."""


def _application(given: Collection[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name, summary in _COMMANDS.items():
        command = resolve_name(f"{__name__}.{name}:{name}") if name in given else lambda: None
        app.command(name, short_help=summary, context_settings=_PASS_ON if name == "run" else None)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # a table holds users' names, whatever the locale
    with plain_messages():
        _application([word for word in arguments if word in _COMMANDS][:1])(
            arguments, prog_name="tsunami-mice"
        )
