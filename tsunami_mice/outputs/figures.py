"""Numbers that a source works out about itself. They travel to the result beside the scenario's inputs."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from tsunami_mice.outputs.base import Output

if TYPE_CHECKING:
    import xarray as xr


def _figure(result: xr.Dataset, name: str) -> float:
    return float(json.loads(result.attrs["inputs"])[name])


def source_outputs(figures: Mapping[str, tuple[str, str]]) -> dict[str, Output]:
    """Takes each one's description and unit, by name."""
    return {name: Output(partial(_figure, name=name), *words) for name, words in figures.items()}
