"""What a run holds of the pressure between its chunks of steps."""

from __future__ import annotations

import numpy as np

from shallow_water._dispersion.assembly import SHALLOWEST
from shallow_water._dispersion.layout import Levels, Pressure, make_pressure
from shallow_water._dispersion.multigrid import Multigrid
from shallow_water._layout import Grid
from shallow_water._mesh import OrderedMesh
from shallow_water._solution import SolverError


class Dispersion:
    def __init__(self, mesh: OrderedMesh, grid: Grid, open_sides: np.ndarray) -> None:
        self._pressure = make_pressure(mesh, grid.geometry, open_sides)
        self._areas = 1 / grid.geometry["inverse_area"].ravel().astype(float)
        self._multigrid: Multigrid | None = None

    def arrays(self, cells: np.ndarray) -> tuple[Pressure, Levels]:
        """For the kernels, with a multigrid that suits the water as it is now."""
        depth = cells[..., 1].ravel().astype(float)
        depth[depth**2 < SHALLOWEST**2 * self._areas] = 0
        if self._multigrid is None or self._multigrid.is_stale(depth):
            self._multigrid = Multigrid(self._pressure, self._areas, depth)
        return self._pressure, self._multigrid.levels

    def check(self, time: float) -> None:
        if self._pressure.tally[2]:
            raise SolverError(f"the non-hydrostatic pressure did not converge before t = {time:g} s")
