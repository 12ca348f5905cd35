"""The built-in solver as a simulator."""

from __future__ import annotations

from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.settings import Positive
from tsunami_mice.simulators.base import Job, Simulator

if TYPE_CHECKING:
    import shallow_water
    from volna_io import Case, Result


class Builtin(Simulator):
    """Second-order finite volumes on the CPU. Needs nothing else installed."""

    cfl: Annotated[Positive, Field(le=1)] = 0.9
    """The time step as a fraction of the longest stable one."""
    dry_depth: Positive = 1e-4
    """Shallower water is reported as dry, m."""
    arrival_threshold: Positive = 0.01
    """A wave has arrived once the surface has moved this far, m."""
    precision: Literal["double", "single"] = "double"
    """Single is faster, and resolves the surface to about a ten-millionth of the depth."""

    def warm_up(self) -> None:
        """Loads the kernels, or compiles them, and starts no thread: the process can still be forked."""
        from shallow_water import solve

        corners = [(0, 0), (1, 0), (0, 1)]
        solve(corners, [(0, 1, 2)], [-1, -1, -1], 0.01, gauges=[(0.2, 0.2)], precision=self.precision)

    def run(self, case: Case, job: Job) -> Result:
        from shallow_water import GaugeOutsideMesh, SolverError, solve
        from volna_io.result import Result

        try:
            solution = solve(
                case.mesh.nodes,
                case.mesh.triangles,
                case.bed,
                case.end_time,
                bed_motion=_bed_motion(case),
                initial_surface=case.initial_surface,
                initial_velocity=case.initial_velocity,
                boundaries=_boundaries(case),
                manning=case.manning,
                gauges=list(case.gauges.values()),
                gauge_interval=case.gauge_interval,
                gravity=case.gravity,
                dry_depth=self.dry_depth,
                arrival_threshold=self.arrival_threshold,
                cfl=self.cfl,
                precision=self.precision,
                threads=job.threads,
                time_limit=job.time_limit,
            )
        except GaugeOutsideMesh as error:
            name = list(case.gauges)[error.index]
            raise UserError(
                f"gauge '{name}' at ({error.x:.10g}, {error.y:.10g}) lies outside the mesh"
            ) from error
        except ValueError as error:
            raise UserError(f"the built-in solver cannot run this case: {error}") from error
        except SolverError as error:
            raise RunFailed(f"the built-in solver stopped: {error}") from error
        return Result(
            time=solution.time,
            gauge_elevation=solution.gauge_elevation,
            max_elevation=solution.max_elevation,
            max_depth=solution.max_depth,
            max_speed=solution.max_speed,
            arrival_time=solution.arrival_time,
            solver="builtin",
            solver_version=_version(),
            steps=solution.steps,
            seconds=solution.seconds,
        )


@cache
def _version() -> str:
    # Finding it takes as long as a small run.
    return version("tsunami-mice")


def _bed_motion(case: Case) -> shallow_water.GaussianSlide | shallow_water.BedSnapshots | None:
    import shallow_water
    from volna_io.case import GaussianSlide

    motion = case.bed_motion
    if isinstance(motion, GaussianSlide):
        return shallow_water.GaussianSlide(motion.amplitude, motion.position, motion.times, motion.travel)
    return None if motion is None else shallow_water.BedSnapshots(motion.times, motion.uplifts)


def _boundaries(case: Case) -> list[shallow_water.OpenBoundary | shallow_water.WaveBoundary]:
    from shallow_water import OpenBoundary, WaveBoundary

    boundaries: list[OpenBoundary | WaveBoundary] = []
    for tag, boundary in case.boundaries.items():
        if tag not in case.mesh.tagged_edges:
            raise ValueError(f"the mesh has no boundary '{tag}'; it has {sorted(case.mesh.tagged_edges)}")
        edges = case.mesh.tagged_edges[tag]
        if boundary.kind == "open":
            boundaries.append(OpenBoundary(edges))
        elif boundary.kind == "wave":
            if boundary.times is None or boundary.elevations is None:
                raise ValueError(f"the wave at boundary '{tag}' needs times and elevations")
            boundaries.append(WaveBoundary(edges, boundary.times, boundary.elevations))
        elif boundary.kind != "wall":
            raise ValueError(f"boundary '{tag}' is of the unknown kind '{boundary.kind}'")
    return boundaries
