from dataclasses import replace

import numpy as np
import pytest

from tests.simulators.cases import rectangle
from volna_io import BedSnapshots, Boundary, Case, FormatError, GaussianSlide, Mesh

MESH = rectangle(4, 2, 2, 1)
CASE = Case(MESH, np.full(6, -1.0), 1.0)
TIMES = np.array([0.0, 1.0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bed": np.zeros(4)}, r"bed has shape \(4,\), not \(6\)"),
        ({"bed": np.full(6, np.nan)}, "bed is not finite in 6 of 6"),
        ({"end_time": 0}, "end_time must be positive"),
        ({"end_time": "60"}, "end_time must hold numbers"),
        ({"gravity": -9.81}, "gravity must be positive"),
        ({"manning": -0.1}, "manning must not be negative"),
        ({"initial_surface": np.zeros(6)}, "initial_surface has shape"),
        ({"initial_velocity": np.zeros((2, 4))}, "initial_velocity has shape"),
        ({"gauge_interval": 0.0}, "gauge_interval must be positive"),
        ({"gauges": {"pier": (4.01, 1)}}, r"'pier' at \(4.01, 1\) is outside"),
        ({"boundaries": {"sea": Boundary("open")}}, "no edges are tagged 'sea'.*west"),
        ({"bed_motion": BedSnapshots(TIMES[::-1], np.zeros((2, 6)))}, "must increase"),
        ({"bed_motion": BedSnapshots(TIMES, np.zeros((6, 2)))}, "uplifts has shape"),
        ({"bed_motion": GaussianSlide(np.zeros(6), np.zeros(5), TIMES, TIMES)}, "position has shape"),
    ],
)
def test_bad_case_is_refused_by_name(change, message):
    with pytest.raises(FormatError, match=message):
        replace(CASE, **change)


@pytest.mark.parametrize(
    ("triangles", "message"),
    [
        ([[0, 1, 2]], "clockwise"),
        ([[0, 2, 4]], "no area"),
        ([[0, 2, 6]], "from 0 to 5"),
        ([[0.0, 2, 1]], "whole"),
    ],
)
def test_bad_triangle_is_refused(triangles, message):
    with pytest.raises(FormatError, match=message):
        Mesh(MESH.nodes, np.array(triangles))


def test_bad_boundary_is_refused():
    with pytest.raises(FormatError, match="not 'sponge'"):
        Boundary("sponge")
    with pytest.raises(FormatError, match="a wave's times"):
        Boundary("wave")
    inland = replace(MESH, tagged_edges={"river": np.array([[2, 3]])})
    with pytest.raises(FormatError, match="'river' are not on the mesh's boundary"):
        replace(CASE, mesh=inland, boundaries={"river": Boundary("open")})
    twice = replace(MESH, tagged_edges={"sea": np.array([[0, 1]]), "quay": np.array([[1, 0]])})
    with pytest.raises(FormatError, match="'sea' and 'quay' share an edge"):
        replace(CASE, mesh=twice, boundaries={"sea": Boundary("open"), "quay": Boundary("wall")})


def test_points_are_located_on_edges_and_on_map_coordinates():
    origin = np.array([500_000.0, 7_000_000.0])
    mesh = rectangle(4, 2, 8, 5, origin, shuffled=True)
    for point in origin + np.vstack([[0, 0], [4, 1], np.random.default_rng(0).uniform(0, [4, 2], (20, 2))]):
        cell, weights = mesh.locate(tuple(point))
        assert weights.min() > -1e-7
        np.testing.assert_allclose(
            weights @ (mesh.nodes[mesh.triangles[cell]] - origin), point - origin, atol=1e-8
        )


def test_the_sea_level_beyond_an_open_side_is_that_of_its_wet_cells_alone():
    mesh = rectangle(1, 10, 1, 10)
    bed = mesh.nodes[:, 1] - 2.5  # most of the side is land, whose surface is its bed
    surface = np.maximum(mesh.cell_means(bed), 0.5)
    assert Case(mesh, bed, 1.0, initial_surface=surface).sea_level(["west"]) == 0.5


@pytest.mark.parametrize(
    ("surface", "speed", "west", "east"),
    [
        (lambda x: 0.2 + np.exp(-((x / 8) ** 2)), 0, 0.2, 0.2),  # a ridge on the edge is no sea
        (lambda x: np.where(x < 20, 1.0, 0.0), 0, 1, 0),  # a reservoir is
        (lambda x: -x / 100, 1, -1 / 300, -299 / 300),  # and so is a river
        (lambda x: np.where(x < 50, 0.0, -10), 0, 0, -np.inf),
    ],
)
def test_the_sea_beyond_each_open_end(surface, speed, west, east):
    mesh = rectangle(100, 1, 100, 1)
    velocity = np.tile([speed, 0.0], (200, 1))
    case = Case(mesh, np.full(202, -10.0), 1.0, None, surface(mesh.centroids[:, 0]), velocity)
    np.testing.assert_allclose(case.sea_beyond(["west", "east"]), [[west, speed, 0], [east, speed, 0]])
