"""What a study's runs depend on, so that two kinds of run are never mixed."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from tsunami_mice.config import Config, Level, section_key
from tsunami_mice.scenarios.base import Scenario
from tsunami_mice.simulators.base import Simulator

_UNSET = "not set"


def _sections(config: Config, level: Level) -> dict[str, Scenario | Simulator]:
    prefix = f"levels.{level.name}." if level.name else ""
    return {
        prefix + section_key(Scenario, config.scenario): level.scenario,
        prefix + section_key(Simulator, level.simulator_name): level.simulator,
    }


def identity(config: Config, prior_digest: str | None) -> dict[str, Any]:
    """JSON values by config key, those that explain the others first."""
    found: dict[str, Any] = {
        "scenario": config.scenario,
        "levels": [level.name for level in config.levels or []],
    }
    for level in config.fidelities:
        found[f"levels.{level.name}.simulator" if level.name else "simulator"] = level.simulator_name
        found |= {key: section.identity() for key, section in _sections(config, level).items()}
    found |= {
        "inputs": list(config.make_scenario().inputs()),
        "seed": config.seed,
        "prior_runs": prior_digest,
    }
    return json.loads(json.dumps(found))


def _differences(key: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _differences(f"{key}.{name}", old.get(name, _UNSET), new.get(name, _UNSET))
    elif old != new:
        yield f"{key} was {_show(old)} and is now {_show(new)}"


def _show(value: Any) -> str:
    return _UNSET if value in (None, _UNSET, []) else json.dumps(value, ensure_ascii=False)[:80]


def changes(config: Config, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """How ``new`` departs from the identity that a study was started with, key by key."""
    sections = {key: model for level in config.fidelities for key, model in _sections(config, level).items()}
    found: list[str] = []
    for key in [key for key in new if key in old]:
        current = new[key]
        if key in sections:
            # A setting that a later release adds is no change while it is left at its default.
            defaulted = type(sections[key]).model_fields.keys() - sections[key].model_fields_set
            current = {
                name: value for name, value in current.items() if name in old[key] or name not in defaulted
            }
        found += _differences(key, old[key], current)
    return found
