import numpy as np
import pytest

from shallow_water import BedSnapshots, GaussianSlide, OpenBoundary, SolverError, WaveBoundary, solve
from shallow_water.granular import Material, flow
from tests.shallow_water.basins import flat, square

GOOD = {
    "nodes": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "triangles": [(0, 1, 2), (0, 2, 3)],
    "bed": [-1, -1, -1, -1],
    "end_time": 1,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": np.zeros((4, 3))}, r"nodes has shape \(4, 3\)"),
        ({"triangles": []}, "no triangles"),
        ({"triangles": [(1, 2, 3), (1, 3, 4)]}, "node numbers from 0 to 3"),
        ({"triangles": [(0, 1, 2.5)]}, "whole node numbers"),
        ({"triangles": [(0, 1, 2), (0, 2, 2)]}, "triangle 1 has no area"),
        ({"triangles": [(0, 1, 2), (0, 1, 3)]}, "overlaps"),
        ({"triangles": [(0, 1, 2), (0, 2, 3), (0, 2, 3)]}, "overlaps"),
        ({"bed": [-1, -1]}, "bed has shape"),
        ({"bed": [-1, np.nan, -1, -1]}, r"bed is not finite at index \[1\]"),
        ({"bed": np.ma.masked_equal([-1, -9999, -1, -1], -9999)}, "bed has masked values"),
        ({"end_time": 0}, "end_time must be positive"),
        ({"end_time": np.inf}, "end_time must be positive and finite"),
        ({"initial_surface": [0, 0, 0, 0]}, "initial_surface has shape"),
        ({"initial_surface": np.nan}, "initial_surface is not finite"),
        ({"initial_velocity": np.zeros((3, 2))}, "initial_velocity has shape"),
        ({"manning": -0.01}, "manning must not be negative"),
        ({"gauges": [(0.5, 0.5), (1.01, 0.5)]}, r"gauge 1 at \(1.01, 0.5\) lies outside the mesh"),
        ({"gauge_interval": 0}, "gauge_interval must be positive"),
        ({"gauge_interval": 1e-12}, "gauge_interval asks for 1e\\+12 readings"),
        ({"gravity": -9.81}, "gravity must be positive"),
        ({"cfl": 1.1}, "cfl must be above 0 and at most 1"),
        ({"threads": 0}, "threads must be positive"),
        ({"precision": "half"}, "precision must be 'double' or 'single'"),
        ({"boundaries": [OpenBoundary([(0, 2)])]}, "nodes 0 and 2 is not on the boundary"),
        (
            {"boundaries": [OpenBoundary([(0, 1)]), OpenBoundary([(1, 0)])]},
            "more than one boundary condition",
        ),
        ({"boundaries": [WaveBoundary([(0, 1)], [1, 0], [0, 0])]}, "a wave's times must .* increase"),
        ({"bed_motion": BedSnapshots([0, 1], np.zeros((2, 2)))}, "bed_motion.uplifts has shape"),
        ({"bed_motion": GaussianSlide([1] * 4, [0] * 4, [0, 1], [0])}, "bed_motion.travel has shape"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        solve(**GOOD | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bed_motion": np.zeros(4)}, "bed_motion must be a shallow_water.GaussianSlide or BedSnapshots"),
        ({"boundaries": [[(0, 1)]]}, "a boundary must be a shallow_water.OpenBoundary or WaveBoundary"),
    ],
)
def test_foreign_object_is_refused(change, message):
    with pytest.raises(TypeError, match=message):
        solve(**GOOD | change)


def test_arrays_of_any_layout_are_read_and_left_alone():
    nodes, triangles = square(columns=4)
    bed = flat(nodes) + 0.05 * nodes[:, 0]
    frozen = bed.astype(">f8")
    frozen.flags.writeable = False
    options = {"initial_velocity": (0.1, 0), "end_time": 1}
    odd = solve(np.asfortranarray(nodes), triangles.astype(np.uint16), frozen, **options)
    assert np.array_equal(odd.depth, solve(nodes, triangles, bed, **options).depth)
    assert np.array_equal(bed, frozen)


def test_time_limit_stops_a_run():
    with pytest.raises(SolverError, match=r"time limit of 0\.01 s ran out"):
        solve(**GOOD | {"end_time": 1e8}, time_limit=0.01)


def test_flow_that_overflows_is_an_error_and_not_a_result():
    with pytest.raises(SolverError, match="stopped being finite"):
        solve(**GOOD, initial_velocity=(1e200, 0))


def test_step_too_short_ever_to_finish_is_an_error():
    with pytest.raises(SolverError, match="time step fell"):
        solve(**GOOD, initial_surface=1e30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bed": np.zeros((2, 2))}, "bed has shape"),
        ({"thickness": -np.ones((4, 3))}, "thickness must be above 0"),
        ({"spacing": 0}, "spacing must be positive"),
        ({"material": Material(0.1, 0.9)}, "density"),
        ({"material": Material(-0.1, 2)}, "friction"),
    ],
)
def test_a_layer_of_debris_is_checked(change, message):
    usual = {
        "bed": np.zeros((4, 3)),
        "thickness": np.ones((4, 3)),
        "spacing": 1,
        "material": Material(0.1, 2),
    }
    with pytest.raises(ValueError, match=message):
        flow(end_time=1, **usual | change)
