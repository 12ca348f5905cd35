"""The ``emulator:`` and ``design:`` sections of a config."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from tsunami_mice.settings import Count, Settings


class EmulatorSettings(Settings):
    kernel: str = "auto"
    """Chosen from the data, or one of the kernels of mice.Emulator, such as product_matern52."""
    mean: Literal["auto", "constant", "linear"] = "auto"
    """The regression under the process."""


class DesignSettings(Settings):
    criterion: Literal["mice", "alm", "alc", "mi", "eigf"] = "mice"
    """How candidates are scored."""
    candidates: Annotated[Count, Field(ge=2, le=5000)] | None = None
    """Fresh candidates in each step."""
    outputs: list[str] | None = None
    """The outputs that steer the design. By default, the study's first."""
