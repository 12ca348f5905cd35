import csv

import numpy as np
import pytest
from cutde.halfspace import disp_matrix

from tests.public_data import named_by
from tsunami_mice.sources._fault.okada import Slip, point, rectangle

KINDS = {"strike": Slip(1, 0), "dip": Slip(0, 1), "tensile": Slip(0, 0, 1)}


def as_in_the_table(x, y, d, dip, length, width, kind):
    """Its origin is over one end of the edge at depth d. With a negative dip that is the upper edge."""
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    x, y = np.array([x - length / 2]), np.array([y - width * cos])
    if dip > 0:
        return rectangle(x, y, d - width * sin, dip, length, width, KINDS[kind])[:, 0]
    # The same plane with a dip of 90°, whose hanging wall is the other one.
    along, up, opening = KINDS[kind]
    return rectangle(x, y, d, -dip, length, width, Slip(-along, up, opening))[:, 0]


def to_four_digits(values):
    return [float(f"{round(value, 12):.3e}") for value in values]


def test_the_dip_slip_case_of_okadas_table_2():
    assert to_four_digits(as_in_the_table(2, 3, 4, 70, 3, 2, "dip")) == [-4.682e-3, -3.527e-2, -3.564e-2]


def test_all_of_okadas_table():
    with named_by("OKADA_TABLE").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 9
    for row in rows:
        found = as_in_the_table(*(float(row[name]) for name in ("x", "y", "d", "dip", "L", "W")), row["slip"])
        assert to_four_digits(found) == [float(row[name]) for name in ("ux", "uy", "uz")]


def by_cutde(x, y, depth, dip, length, width, slip, poisson_ratio):
    """As two triangles, each with its slip in its own axes of strike, dip and normal."""
    down = np.array([0, -np.cos(np.radians(dip)), -np.sin(np.radians(dip))]).round(15)
    start, end = np.array([[-length / 2, 0, -depth], [length / 2, 0, -depth]])
    triangles = np.array(
        [[start, start + width * down, end], [end, start + width * down, end + width * down]]
    )
    normal = np.cross(down, [1, 0, 0])
    wanted = slip.along_strike * np.array([1, 0, 0]) - slip.up_dip * down + slip.opening * normal
    strike = np.array([0, 1.0, 0]) if dip == 0 else np.array([1.0, 0, 0])
    own = np.array([strike, np.cross(normal, strike), normal]) @ wanted
    return (disp_matrix(np.c_[x, y, 0 * x], triangles, poisson_ratio).sum(axis=2) @ own).T


@pytest.mark.parametrize("dip", [None, 0, 1e-3, 89.9, 90])
@pytest.mark.parametrize("breaks_the_surface", [False, True])
def test_random_faults_agree_with_cutde(dip, breaks_the_surface):
    random = np.random.default_rng(0)
    for _ in range(20):
        length, width = random.uniform(5, 100, 2)
        angle = random.uniform(1, 89) if dip is None else dip
        depth = (0.0 if angle > 1 else 0.1) if breaks_the_surface else random.uniform(0.5, 30)
        slip = random.normal(size=3)
        x, y = random.normal(0, 60, (2, 200))
        fault = depth, angle, length, width, Slip(*slip / np.linalg.norm(slip)), random.uniform(0.2, 0.35)
        assert np.abs(rectangle(x, y, *fault) - by_cutde(x, y, *fault)).max() < 1e-6


@pytest.mark.parametrize("short", [1e-9, 1e-5, 3e-3, 6e-3, 0.02])
def test_a_fault_that_is_all_but_vertical(short):
    """cutde loses its digits there, so its values at three safe dips are interpolated."""
    x, y = np.random.default_rng(0).normal(0, 30, (2, 200))
    rest = 40, 20, Slip(0.6, 0.7, 0.3), 0.25
    safe = np.array([by_cutde(x, y, 3, 90 - less, *rest).ravel() for less in (0, 0.3, 0.6)])
    expected = np.polyval(np.polyfit([0, 0.3, 0.6], safe, 2), short)
    assert rectangle(x, y, 3, 90 - short, *rest).ravel() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("dip", [30, 90])
@pytest.mark.parametrize("depth", [0, 2])
def test_the_lines_on_which_the_formulas_are_singular_continue_their_surroundings(dip, depth):
    """Beyond the trace's ends, across from them, and where the fault's plane meets the ground."""
    plane = depth / np.tan(np.radians(dip))
    x, y = np.array(
        [[-9, 0], [9, 0], [5, 3], [-5, -3], [9, plane], [-5, 7], [0, plane if depth else 0]], float
    ).T
    fault = depth, dip, 10, 4, Slip(0.6, 0.8, 0.3)
    assert rectangle(x, y, *fault) == pytest.approx(rectangle(x + 1e-7, y - 1e-7, *fault), abs=1e-5)
    assert np.isfinite(rectangle(np.array([5.0, -5.0]), np.zeros(2), *fault)).all()


def test_a_point_source_is_a_small_rectangle():
    x, y = np.random.default_rng(0).normal(0, 10, (2, 100))
    small = rectangle(x, y, 4, 35, 1e-3, 1e-3, Slip(0.6e6, -0.8e6), 0.3)
    assert point(x, y, 4, 35, Slip(0.6, -0.8), 0.3, True) == pytest.approx(small, abs=2e-5)
