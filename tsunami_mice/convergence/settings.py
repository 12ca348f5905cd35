"""The ``mesh_check:`` section of a config."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from tsunami_mice.settings import Count, Positive, Settings


class MeshCheckSettings(Settings):
    """Runs a few scenarios on finer meshes, to measure the error of the study's own."""

    scenarios: Annotated[Count, Field(le=50)] = 3
    """The middle of the ranges first, and then those that give large waves."""
    meshes: Annotated[Count, Field(ge=3, le=6)] | None = None
    """The study's own, and then ever finer ones. By default 3, or 4 where each is only a little finer."""
    tolerance: Annotated[Positive, Field(lt=1)] = 0.05
    """The error that would do, as a fraction of the output."""
