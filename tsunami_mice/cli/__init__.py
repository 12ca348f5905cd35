"""The ``tsunami-mice`` command."""

from __future__ import annotations

import sys
from importlib import import_module, metadata
from typing import Annotated, Any

import typer

from tsunami_mice.errors import plain_messages

__all__ = ["main"]

_PASS_ON = {"context_settings": {"allow_extra_args": True, "ignore_unknown_options": True}}
# Each command is the function of that name in the module of that name.
_COMMANDS: dict[str, dict[str, Any]] = {
    "init": {},
    "run": _PASS_ON,
    "status": {},
    "retry": {},
    "simulate": {},
    "check": {},
    "predict": {},
    "fit": {},
    "hazard": {},
    "report": {},
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tsunami-mice {metadata.version('tsunami-mice')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Landslide tsunami risk from few simulations."""


def main(arguments: list[str] | None = None) -> None:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name, options in _COMMANDS.items():
        app.command(name, **options)(getattr(import_module(f"{__name__}.{name}"), name))
    with plain_messages():
        app(sys.argv[1:] if arguments is None else arguments, prog_name="tsunami-mice")
