"""From a file or a mapping to a checked config, and the schema that editors check it by."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import create_model

from tsunami_mice.config import plugins
from tsunami_mice.config._study import CUSTOM_SECTIONS, Config, merge
from tsunami_mice.readers import read_yaml
from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.settings import parse, without_empty
from tsunami_mice.simulators.base import Simulator

DEFAULT_CONFIG = Path("config/config.yaml")


def parse_config(content: Mapping[str, Any]) -> Config:
    # To name it is to ask for it, even with nothing under the heading.
    asked = {"mesh_check": True} if content.get("mesh_check", False) is None else {}
    config = parse(Config, without_empty(Config, {**content, **asked}))
    config.check()
    return config


def load_config(path: Path | None = None, **overrides: Any) -> Config:
    """Reads ``path``, or else config/config.yaml if there is one. Overrides that are None are ignored."""
    if path is None and DEFAULT_CONFIG.is_file():
        path = DEFAULT_CONFIG
    given = {key: value for key, value in overrides.items() if value is not None}
    return parse_config(merge(read_yaml(path) if path else {}, given))


def schema() -> dict[str, Any]:
    """The JSON Schema of a config with the built-in scenarios and simulators, for editors."""
    sections: dict[str, Any] = dict.fromkeys(CUSTOM_SECTIONS.values(), (dict, None))
    for name in plugins.BUILT_IN["scenario"]:
        sections[name] = (plugins.find(Scenario, name), None)
    for name in plugins.BUILT_IN["simulator"]:
        sections[name] = (plugins.find(Simulator, name), None)
    return create_model("Study", __base__=Config, **sections).model_json_schema()
