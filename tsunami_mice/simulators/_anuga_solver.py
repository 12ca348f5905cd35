"""The program that solves a case file with ANUGA: ``python -m THIS CASE.nc RESULT.nc ALGORITHM CFL``."""

from __future__ import annotations

import sys
import time
from importlib.metadata import version
from typing import Any

import anuga
import numpy as np

from tsunami_mice.simulators._stops import stops
from volna_io import Case, Result, read_case, write_result

_WET = 1e-3  # m; shallower water is reported as dry
_ARRIVED = 0.01  # m; as in the built-in solver
_FEWEST_STEPS = 100
_WALL = "wall"
_AT_AN_EDGE = ("stage", "xmomentum", "ymomentum", "elevation")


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
        self.strongest, self.lowest = np.full((2, len(self.stage_c)), np.nan)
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
        np.fmax(self.strongest, (self.xmom_c**2 + self.ymom_c**2) / depth, out=self.strongest)
        np.fmin(self.lowest, surface, out=self.lowest)
        # Water that only rises or sinks with its bed is no wave.
        changes = np.minimum(np.abs(surface - self.first_surface), np.abs(depth - self.first_depth))
        floods = (self.first_depth <= _WET) & (depth > _ARRIVED)
        self.arrival[np.isnan(self.arrival) & ((changes > _ARRIVED) | floods)] = now
        if self.times and now <= self.times[-1]:
            return
        self.times.append(now)
        self.series.append(surface[self.gauge_cells])


def _sides(case: Case, chosen: np.ndarray | slice) -> list[tuple[int, int]]:
    """ANUGA names an edge of the boundary by its cell and the corner opposite."""
    mesh = case.mesh
    edges, cells = mesh.boundary_edges[chosen], mesh.boundary_cells[chosen]
    opposite = (mesh.triangles[cells][:, :, None] != edges[:, None, :]).all(axis=2).argmax(axis=1)
    return list(zip(cells.tolist(), opposite.tolist(), strict=True))


def _boundary_tags(case: Case) -> dict[tuple[int, int], str]:
    """The case's tags become numbers."""
    tags = np.full(len(case.mesh.boundary_edges), _WALL, dtype=object)
    for number, (tag, boundary) in enumerate(case.boundaries.items()):
        if boundary.kind != "wall":
            tags[case.mesh.on_boundary([tag])] = str(number)
    return dict(zip(_sides(case, slice(None)), tags, strict=True))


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


class _Sea(anuga.Dirichlet_boundary):
    """An open edge or a wave: what leaves goes on, and what comes in is the sea's or the wave's."""

    def __init__(self, case: Case, tag: str) -> None:
        super().__init__([0.0, 0.0, 0.0])
        self.boundary, self.gravity = case.boundaries[tag], case.gravity
        self.sea = dict(zip(_sides(case, case.mesh.on_boundary([tag])), case.sea_beyond([tag]), strict=True))
        self.rows: np.ndarray | None = None  # of the sea, in ANUGA's order

    def evaluate_segment(self, domain: Any, segment_edges: Any) -> None:
        super().evaluate_segment(domain, segment_edges)
        cells, sides = domain.boundary_cells[segment_edges], domain.boundary_edges[segment_edges]
        if self.rows is None:
            self.rows = np.array([self.sea[side] for side in zip(cells, sides, strict=True)])
        stage, east, north, bed = (domain.quantities[name].edge_values[cells, sides] for name in _AT_AN_EDGE)
        # Velocities are complex numbers, turned so that the real part leads out.
        outward = domain.normals[cells, 2 * sides] + 1j * domain.normals[cells, 2 * sides + 1]
        depth = np.maximum(stage - bed, 0)
        own = np.where(depth > _WET, (east + 1j * north) / np.maximum(depth, _WET), 0) / outward
        current = (self.rows[:, 1] + 1j * self.rows[:, 2]) / outward
        level, now, wave = self.rows[:, 0], domain.get_time(), self.boundary
        if wave.times is not None and wave.elevations is not None and now < wave.times[-1]:
            level = np.interp(now, wave.times, wave.elevations)
            inside, outside = (np.sqrt(self.gravity * np.maximum(h, 0)) for h in (depth, level - bed))
            # The outgoing Riemann invariant sets the flow, which onto dry land is critical.
            current = np.maximum(own.real + 2 * (inside - outside), -outside) + 1j * current.imag
        depth = np.maximum(level - bed, 0)
        momentum = depth * (current.real + 1j * np.where(own.real > 0, own, current).imag) * outward
        for name, values in zip(_AT_AN_EDGE, (bed + depth, momentum.real, momentum.imag), strict=False):
            domain.quantities[name].boundary_values[segment_edges] = values


def solve(case: Case, algorithm: str, cfl: float) -> Result:
    domain = _make_domain(case, algorithm, cfl)
    recorder = _Recorder(domain, case)
    domain.set_evolve_max_timestep(case.end_time / _FEWEST_STEPS)
    tags, wall = list(case.boundaries), anuga.Reflective_boundary(domain)
    domain.set_boundary(
        {name: wall if name == _WALL else _Sea(case, tags[int(name)]) for name in domain.get_boundary_tags()}
    )
    started = time.perf_counter()
    for stop in stops(case):
        for _ in domain.evolve(yieldstep=2 * case.end_time, finaltime=stop):
            pass
    return Result(
        time=np.array(recorder.times),
        gauge_elevation=np.array(recorder.series),
        max_elevation=recorder.highest,
        max_depth=recorder.deepest,
        max_speed=recorder.fastest,
        arrival_time=recorder.arrival,
        max_flux=recorder.strongest,
        min_elevation=recorder.lowest,
        solver="anuga",
        solver_version=version("anuga"),
        steps=len(recorder.times) - 1,
        seconds=time.perf_counter() - started,
    ).sampled(case.gauge_interval)


if __name__ == "__main__":
    case_path, result_path, algorithm, cfl = sys.argv[1:]
    case = read_case(case_path)
    write_result(result_path, case, solve(case, algorithm, float(cfl)))
