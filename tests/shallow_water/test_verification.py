"""The cases of docs/reference/benchmarks.md, on coarser meshes."""

from functools import partial

import numpy as np
import pytest

from benchmarks.verification import closed_forms, laboratory_slides, moving_slides, nthmp, potential_flow
from benchmarks.verification.comparison import Figure
from tests.public_data import named_by


@pytest.fixture
def data():
    return named_by("NTHMP_DATA")


@pytest.mark.parametrize(
    "name", ["lake_at_rest", "convergence", "dam_breaks", "thacker", "slide", "thin_slide"]
)
def test_closed_form(name):
    comparison = getattr(closed_forms, name)(scale=0.5)
    assert comparison.figures
    assert not comparison.failures()


@pytest.mark.parametrize(
    ("tau", "expected"),
    [(0.5, [0.1166, 0.3573, 0.1008]), (1.0, [0.2597, 0.3235, 0.4163]), (1.5, [0.2374, 0.0811, 0.6786])],
)
def test_slide_formula_matches_a_linear_finite_volume_code(tau, expected):
    assert closed_forms.slide_surface(np.arange(3.0), tau) == pytest.approx(expected, abs=2e-4)


def test_solitary_wave_on_a_beach(data):
    assert not nthmp.solitary_wave(data, scale=0.5).failures()


def test_monai_valley(data):
    assert not nthmp.monai(data, scale=0.25).failures()


@pytest.mark.parametrize(
    ("case", "scale"),
    [
        (partial(closed_forms.open_edge, threads=2), 1),
        (potential_flow.phase_speed, 0.5),
        (potential_flow.sliding_hump, 0.7),
        (potential_flow.sudden_hump, 0.6),
        (potential_flow.soliton, 1),
        (moving_slides.block_on_a_plane, 1),
        (moving_slides.debris_on_a_plane, 1),
    ],
)
@pytest.mark.long
def test_open_edges_dispersion_and_moving_slides(case, scale):
    comparison = case(scale)
    assert comparison.figures
    assert not comparison.failures()


def test_rigid_slide_in_the_laboratory():
    """The benchmarks list the figures that miss their aim. They must not grow, nor others join them."""
    missed = laboratory_slides.rigid_slide(named_by("SLIDES_DATA"), scale=0.8).failures()
    known = {"d = 120 mm, gauge 1: error of the trough, %": 30} | {
        f"d = {submergence} mm: error of the run-up, %": 100 for submergence in (61, 120)
    }
    assert {
        name: figure for name, figure in missed.items() if not 0 < figure.value < known.get(name, 0)
    } == {}


def test_glass_beads():
    assert not laboratory_slides.glass_beads(named_by("SLIDES_DATA"), scale=0.5).failures()


def test_a_figure_without_a_finite_limit_is_refused():
    with pytest.raises(ValueError, match="needs finite limits"):
        Figure(1.0, 0, np.inf)
