"""The two-dimensional nonlinear shallow-water equations on triangles: arrays in, arrays out.

``solve`` is the one entry point. Units are SI, and elevations are positive upward.
"""

from shallow_water._bed import BedSnapshots, GaussianSlide, SparseUplift
from shallow_water._boundaries import OpenBoundary, WaveBoundary
from shallow_water._solution import GaugeOutsideMesh, Solution, SolverError
from shallow_water._solve import solve

__all__ = [
    "BedSnapshots",
    "GaugeOutsideMesh",
    "GaussianSlide",
    "OpenBoundary",
    "Solution",
    "SolverError",
    "SparseUplift",
    "WaveBoundary",
    "solve",
]
