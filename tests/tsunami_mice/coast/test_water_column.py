"""The filter for simulators without dispersion, and what a study with dispersion no longer doubts."""

import warnings

import numpy as np
import pytest

from tests.simulators.cases import rectangle
from tests.tsunami_mice.coast.shelf import SLIDE, VALUES, bed, coast
from tsunami_mice import UserError
from tsunami_mice.config import parse_config
from tsunami_mice.sources.water_column import through_water_column
from volna_io import BedSnapshots


def filtered(mesh, elevation, uplift):
    return through_water_column(
        BedSnapshots(np.arange(2.0), np.outer([0, 1], uplift)), mesh, elevation
    ).uplifts[1]


@pytest.mark.parametrize("kh", [0.3, 1, 2, 3, 6])
def test_a_ripple_is_weakened_by_the_hyperbolic_cosine(kh):
    mesh = rectangle(100 * np.pi / kh, 10 / kh, 60, 2)
    ripple = np.cos(kh / 100 * mesh.nodes[:, 0])
    found = filtered(mesh, np.full(len(ripple), -100.0), ripple)
    assert found == pytest.approx(ripple / np.cosh(kh), abs=0.005)


def test_on_a_slope_the_volume_is_kept_and_land_is_left_alone():
    mesh = rectangle(4000, 2000, 80, 40)
    elevation = 0.2 * (mesh.nodes[:, 0] - 3000)
    hump = np.exp(-((mesh.nodes - (2700, 1000)) ** 2).sum(axis=1) / 400**2)
    found = filtered(mesh, elevation, hump)
    assert mesh.areas @ mesh.cell_means(found) == pytest.approx(mesh.areas @ mesh.cell_means(hump))
    assert found[elevation > 0] == pytest.approx(hump[elevation > 0], abs=1e-8)
    assert found.max() < 0.98


def test_a_filtered_slide_starts_from_the_survey_on_the_same_mesh(shelf, shared):
    plain, weakened = (coast(shelf, water_column_filter=on).build(VALUES, shared) for on in (False, True))
    np.testing.assert_array_equal(weakened.mesh.nodes, plain.mesh.nodes)
    assert weakened.bed_at(0.0) == pytest.approx(bed(plain.mesh.nodes[:, 0]), abs=1e-6)
    end = plain.end_time
    assert 0.95 < weakened.bed_motion.uplift(end).max() / plain.bed_motion.uplift(end).max() < 0.99


def study(shelf, more=None, **keys):
    section = {"bathymetry": shelf, "gauges": {"Pier": [7500, 4000]}, "end_time": 400}
    return parse_config(
        {"scenario": "coast", "coast": section | {"slide": SLIDE | {"length": 400}} | (more or {})} | keys
    )


def doubts_of_depth(scenario):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        scenario.check_ranges()
    return [str(warning.message) for warning in told if "depths across" in str(warning.message)]


def test_a_short_slide_is_doubted_unless_the_answer_is_dispersive(shelf):
    assert "Set builtin.dispersion" in doubts_of_depth(study(shelf).make_scenario())[0]
    assert "as it travels" in doubts_of_depth(study(shelf, {"water_column_filter": True}).make_scenario())[0]
    levels = [{"name": "coarse"}, {"name": "fine", "builtin": {"dispersion": True}}]
    assert not any(doubts_of_depth(level.scenario) for level in study(shelf, levels=levels).fidelities)


def test_the_filter_and_dispersion_together_are_refused(shelf):
    with pytest.raises(UserError, match="weaken the wave twice"):
        study(shelf, {"water_column_filter": True}, builtin={"dispersion": True})
