"""Names that a package offers, but imports only on use, so that a short step starts quickly."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any


def late_names(package: str, **modules: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for ``package``, given the module within it that holds each name."""

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return find


def late_scipy() -> Any:
    """For modules that every step loads, to read their settings."""
    return import_module("scipy")
