"""File formats of shallow-water codes: MSH meshes, netCDF cases and results, and VOLNA's own files."""

from volna_io._case_file import read_case, write_case
from volna_io._checks import FormatError
from volna_io._mesh import Mesh
from volna_io._motion import BedMotion, BedSnapshots, GaussianSlide
from volna_io._msh import read_mesh, read_surface, write_mesh
from volna_io._result_file import open_result, read_result, write_result
from volna_io._sparse_uplift import SparseUplift
from volna_io.case import Boundary, Case
from volna_io.result import Result

__all__ = [
    "BedMotion",
    "BedSnapshots",
    "Boundary",
    "Case",
    "FormatError",
    "GaussianSlide",
    "Mesh",
    "Result",
    "SparseUplift",
    "open_result",
    "read_case",
    "read_mesh",
    "read_result",
    "read_surface",
    "write_case",
    "write_mesh",
    "write_result",
]
