"""Finds scenarios and simulators: built in, registered by another package, or given by import path."""

from __future__ import annotations

import importlib
import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TypeVar

from tsunami_mice.errors import UserError
from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.simulators.base import Simulator

Plugin = TypeVar("Plugin", Scenario, Simulator)

# Imported only when asked for, so that a study pays for no code that it does not use.
BUILT_IN = {
    "scenario": {"basin": "Basin", "coast": "Coast", "template": "Template", "umbridge": "UMBridge"},
    "simulator": {
        "builtin": "Builtin",
        "volna": "Volna",
        "anuga": "Anuga",
        "geoclaw": "GeoClaw",
        "command": "Command",
    },
}


def _registered(kind: str) -> dict[str, EntryPoint]:
    """Reads a file of every installed package, so it is asked only for a name that is not built in."""
    return {point.name: point for point in entry_points(group=f"tsunami_mice.{kind}s")}


def names(kind: str) -> list[str]:
    """The names of every ``"scenario"`` or ``"simulator"`` on offer."""
    return [*BUILT_IN[kind], *_registered(kind)]


def _load(kind: str, name: str) -> object:
    if name in BUILT_IN[kind]:
        return getattr(importlib.import_module(f"tsunami_mice.{kind}s.{name}"), BUILT_IN[kind][name])
    if ":" in name:
        # A user's module usually lies in the study folder.
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        point = EntryPoint(name, name, kind)
    elif (point_or_none := _registered(kind).get(name)) is not None:
        point = point_or_none
    else:
        raise UserError(f"{kind}: '{name}' is unknown; use {', '.join(names(kind))}, or module:Class")
    try:
        return point.load()
    except Exception as error:
        raise UserError(f"{kind}: cannot import '{point.value}': {error}") from error


def find(base: type[Plugin], name: str) -> type[Plugin]:
    """The subclass of ``Scenario`` or ``Simulator`` that a config calls ``name``."""
    kind = base.__name__.lower()
    found = _load(kind, name)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise UserError(f"{kind}: '{name}' is not a subclass of tsunami_mice.{base.__name__}")
    return found
