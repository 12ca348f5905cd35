"""The program that solves a case file with ANUGA: ``python -m THIS CASE.nc RESULT.nc ALGORITHM CFL``."""

from __future__ import annotations

import sys
import time
from importlib.metadata import version
from typing import Any

import anuga
import numpy as np

from volna_io import Boundary, Case, Result, read_case, write_result

_WET = 1e-3  # m; shallower water is reported as dry
_ARRIVED = 0.01  # m; as in the built-in solver
_FEWEST_STEPS = 100
_WALL = "wall"


class _Recorder(anuga.Operator):
    """After each step: moves the bed, reads the gauges, and keeps the maxima."""

    def __init__(self, domain: Any, case: Case) -> None:
        super().__init__(domain)
        self.case = case
        self.gauge_cells = case.gauge_cells()
        self.corners = np.ascontiguousarray(case.mesh.triangles.T)
        self.first_surface = self.stage_c.copy()
        self.first_depth = self.stage_c - self.elev_c
        self.highest, self.deepest, self.fastest, self.arrival = np.full((4, len(self.stage_c)), np.nan)
        self.times: list[float] = []
        self.series: list[np.ndarray] = []
        self._record(0.0)

    def __call__(self) -> None:
        # Whether the domain's own clock has advanced by now depends on the algorithm.
        now = self.times[-1] + self.get_timestep()
        if self.case.bed_motion is not None:
            bed = self.case.bed_at(now)[self.corners].mean(axis=0)
            self.stage_c += bed - self.elev_c
            self.elev_c[:] = bed
        self._record(now)

    def _record(self, now: float) -> None:
        depth = self.stage_c - self.elev_c
        if not np.isfinite(depth.sum()):
            raise SystemExit(f"ANUGA's solution is not finite at {now:g} s")
        depth[depth <= _WET] = np.nan
        surface = self.elev_c + depth
        np.fmax(self.highest, surface, out=self.highest)
        np.fmax(self.deepest, depth, out=self.deepest)
        np.fmax(self.fastest, np.sqrt(self.xmom_c**2 + self.ymom_c**2) / depth, out=self.fastest)
        # Water that only rises or sinks with its bed is no wave.
        changes = np.minimum(np.abs(surface - self.first_surface), np.abs(depth - self.first_depth))
        floods = (self.first_depth <= _WET) & (depth > _ARRIVED)
        self.arrival[np.isnan(self.arrival) & ((changes > _ARRIVED) | floods)] = now
        if self.times and now <= self.times[-1]:
            return
        self.times.append(now)
        self.series.append(surface[self.gauge_cells])


def _boundary_tags(case: Case) -> dict[tuple[int, int], str]:
    """ANUGA names an edge by its cell and the corner opposite. The case's tags become numbers."""
    mesh = case.mesh
    edges, cells = mesh.boundary_edges, mesh.boundary_cells
    tags = np.full(len(edges), _WALL, dtype=object)
    for number, (tag, boundary) in enumerate(case.boundaries.items()):
        if boundary.kind != "wall":
            tags[mesh.on_boundary([tag])] = str(number)
    opposite = (mesh.triangles[cells][:, :, None] != edges[:, None, :]).all(axis=2).argmax(axis=1)
    return dict(zip(zip(cells.tolist(), opposite.tolist(), strict=True), tags, strict=True))


def _make_domain(case: Case, algorithm: str, cfl: float) -> Any:
    mesh = case.mesh
    nodes = mesh.nodes - mesh.nodes.min(axis=0)
    # ANUGA's usual measure of a cell overrates a long one, and the solution then fills with noise.
    domain = anuga.Domain(nodes, mesh.triangles, _boundary_tags(case), use_inscribed_circle=True)
    domain.set_flow_algorithm(algorithm)
    domain.set_cfl(cfl)
    domain.set_store(False)
    domain.g = case.gravity
    bed, depth = mesh.cell_means(case.bed_at(0.0)), case.initial_depth()
    velocity = np.zeros((len(bed), 2)) if case.initial_velocity is None else case.initial_velocity
    quantities = {
        "elevation": bed,
        "stage": bed + depth,
        "xmomentum": depth * velocity[:, 0],
        "ymomentum": depth * velocity[:, 1],
        "friction": np.broadcast_to(case.manning, len(bed)).astype(float),
    }
    for name, values in quantities.items():
        domain.set_quantity(name, values, location="centroids")
    return domain


def _conditions(domain: Any, case: Case, now: float) -> dict[str, Any]:
    conditions = {_WALL: anuga.Reflective_boundary(domain)}
    for number, (tag, boundary) in enumerate(case.boundaries.items()):
        if boundary.times is not None and now < boundary.times[-1]:
            conditions[str(number)] = _wave(domain, boundary)
        elif boundary.kind != "wall":
            # Against still water the Riemann solver lets a wave out and sends none in.
            conditions[str(number)] = anuga.Dirichlet_boundary([case.sea_level([tag]), 0.0, 0.0])
    return {tag: conditions[tag] for tag in domain.get_boundary_tags()}


def _wave(domain: Any, boundary: Boundary) -> Any:
    assert boundary.times is not None and boundary.elevations is not None
    times, elevations = boundary.times, boundary.elevations
    return anuga.Transmissive_n_momentum_zero_t_momentum_set_stage_boundary(
        domain, lambda now: float(np.interp(now, times, elevations))
    )


def solve(case: Case, algorithm: str, cfl: float) -> Result:
    domain = _make_domain(case, algorithm, cfl)
    recorder = _Recorder(domain, case)
    # Where all is dry or still ANUGA's step is long, and would pass over the bed's motion.
    domain.set_evolve_max_timestep(case.end_time / _FEWEST_STEPS)
    changes = {b.times[-1] for b in case.boundaries.values() if b.times is not None}
    stops = [*sorted(stop for stop in changes if 0 < stop < case.end_time), case.end_time]
    started = time.perf_counter()
    for start, stop in zip([0.0, *stops], stops, strict=False):
        domain.set_boundary(_conditions(domain, case, start))
        for _ in domain.evolve(yieldstep=2 * case.end_time, finaltime=stop):
            pass
    return Result(
        time=np.array(recorder.times),
        gauge_elevation=np.array(recorder.series),
        max_elevation=recorder.highest,
        max_depth=recorder.deepest,
        max_speed=recorder.fastest,
        arrival_time=recorder.arrival,
        solver="anuga",
        solver_version=version("anuga"),
        steps=len(recorder.times) - 1,
        seconds=time.perf_counter() - started,
    ).sampled(case.gauge_interval)


if __name__ == "__main__":
    case_path, result_path, algorithm, cfl = sys.argv[1:]
    case = read_case(case_path)
    write_result(result_path, case, solve(case, algorithm, float(cfl)))
