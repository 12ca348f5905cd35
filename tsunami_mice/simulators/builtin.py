"""The built-in solver as a simulator."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from importlib.metadata import version
from types import ModuleType
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.settings import Positive
from tsunami_mice.simulators.base import Job, Simulator
from tsunami_mice.simulators.capabilities import ALL_MAPS, Capabilities
from volna_io import Boundary, Case, Result

__all__ = ["Builtin"]

_REVISION = 2  # raise it with any change to shallow_water that changes results
_MOTIONS = {
    "gaussian_slide": "GaussianSlide",
    "snapshots": "BedSnapshots",
    "sparse": "SparseUplift",
}  # by kind


class Builtin(Simulator):
    """Second-order finite volumes on the CPU. Needs nothing else installed."""

    dispersion: bool = False
    """Adds the non-hydrostatic pressure, which a slide shorter than about 10 depths needs."""
    local_steps: bool | None = None
    """Each cell takes its own step, and still water none. By default for earthquakes or spheres."""
    cfl: Annotated[Positive, Field(le=1)] = 0.9
    """The time step as a fraction of the longest stable one."""
    dry_depth: Positive = 1e-4
    """Shallower water is reported as dry, m."""
    arrival_threshold: Positive = 0.01
    """A wave has arrived once both the surface and the depth have changed this much, m."""
    precision: Literal["double", "single"] = "double"
    """Single is faster, and resolves the surface to about a ten-millionth of the depth."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.dispersion and self.local_steps:
            raise ValueError(
                "local_steps cannot go with dispersion, whose pressure joins all cells at each step"
            )
        return self

    def _steps_locally(self, case: Case) -> bool:
        # A case of the first version keeps the scheme that its study's earlier runs had.
        by_default = case.format_version > 1 and not self.dispersion
        return by_default if self.local_steps is None else self.local_steps

    def capabilities(self) -> Capabilities:
        return Capabilities(
            bed_motions=("gaussian_slide", "snapshots", "sparse"),
            physics=("sphere", "coriolis", "dispersion") if self.dispersion else ("sphere", "coriolis"),
            fields=ALL_MAPS,
        )

    def numerics_revision(self) -> int:
        return _REVISION

    def warm_up(self) -> None:
        """Loads the kernels, or compiles them, and starts no thread: the process can still be forked."""
        corners = [(0, 0), (1, 0), (0, 1)]
        _solver().solve(
            corners,
            [(0, 1, 2)],
            [-1, -1, -1],
            0.01,
            gauges=[(0.2, 0.2)],
            precision=self.precision,
            dispersion=self.dispersion,
            local_steps=bool(self.local_steps),
        )

    def run(self, case: Case, job: Job) -> Result:
        solver, edges = _solver(), case.mesh.tagged_edges
        try:
            solution = solver.solve(
                case.mesh.nodes,
                case.mesh.triangles,
                case.bed,
                case.end_time,
                bed_motion=_bed_motion(case),
                initial_surface=case.initial_surface,
                initial_velocity=case.initial_velocity,
                boundaries=[
                    _boundary(edges[tag], b) for tag, b in case.boundaries.items() if b.kind != "wall"
                ],
                manning=case.manning,
                gauges=list(case.gauges.values()),
                gauge_interval=case.gauge_interval,
                gravity=case.gravity,
                map_scale=case.map_scale,
                coriolis=0.0 if case.coriolis is None else case.coriolis,
                dispersion=self.dispersion,
                local_steps=self._steps_locally(case),
                dry_depth=self.dry_depth,
                arrival_threshold=self.arrival_threshold,
                cfl=self.cfl,
                precision=self.precision,
                threads=job.threads,
                time_limit=job.time_limit,
                progress=job.progress,
            )
        except ValueError as error:
            raise UserError(f"the built-in solver cannot run this case: {error}") from error
        except solver.SolverError as error:
            raise RunFailed(f"the built-in solver stopped: {error}") from error
        return Result(
            time=solution.time,
            gauge_elevation=solution.gauge_elevation,
            max_elevation=solution.max_elevation,
            max_depth=solution.max_depth,
            max_speed=solution.max_speed,
            arrival_time=solution.arrival_time,
            max_flux=solution.max_flux,
            min_elevation=solution.min_elevation,
            solver="builtin",
            solver_version=_version(),
            steps=solution.steps,
            seconds=solution.seconds,
            numerics_revision=_REVISION,
        )


def _solver() -> ModuleType:
    import shallow_water  # noqa: PLC0415 (numba is slow to import, and every command reads these settings)

    return shallow_water


@cache
def _version() -> str:
    # Finding it takes as long as a small run.
    return version("tsunami-mice")


def _bed_motion(case: Case) -> object:
    if case.bed_motion is None:
        return None
    motion = case.bed_motion.storable()
    twin = getattr(_solver(), _MOTIONS[motion.kind])
    return twin(**{field.name: getattr(motion, field.name) for field in fields(twin)})


def _boundary(edges: np.ndarray, boundary: Boundary) -> object:
    if boundary.times is None or boundary.elevations is None:
        return _solver().OpenBoundary(edges)
    return _solver().WaveBoundary(edges, boundary.times, boundary.elevations)
