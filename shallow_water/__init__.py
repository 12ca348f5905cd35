"""The two-dimensional nonlinear shallow-water equations on triangles: arrays in, arrays out."""

from shallow_water._inputs import (
    BedSnapshots,
    GaugeOutsideMesh,
    GaussianSlide,
    OpenBoundary,
    Solution,
    SolverError,
    WaveBoundary,
)
from shallow_water._solve import solve

__all__ = [
    "BedSnapshots",
    "GaugeOutsideMesh",
    "GaussianSlide",
    "OpenBoundary",
    "Solution",
    "SolverError",
    "WaveBoundary",
    "solve",
]
