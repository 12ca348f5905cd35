import numpy as np
import pytest

from tests.tsunami_mice.coast.channel import channel, linear_wave
from tests.tsunami_mice.coast.shelf import VALUES, coast, outputs, simulate
from volna_io import Result


def test_a_wide_slide_in_a_channel_gives_the_wave_of_linear_theory(tmp_path):
    scenario = channel(tmp_path, 100)
    _, found = simulate(scenario, {}, tmp_path)
    exact = linear_wave(scenario.outputs()["series_Ahead"].times)
    np.testing.assert_allclose(found["series_Ahead"], exact, atol=0.02 * np.abs(exact).max())
    assert found["max_Ahead"] == pytest.approx(exact.max(), rel=0.01)


def test_land_gives_flow_depth_and_zero_where_it_stays_dry(shelf, tmp_path):
    scenario = coast(
        shelf, mesh={"size": 600, "gauge_size": 30}, land_gauges={"Beach": [8025, 4000], "Hill": [9500, 4000]}
    )
    case, found = simulate(scenario, VALUES | {"thickness": 20}, tmp_path)
    ground, heights = case.bed[case.mesh.triangles].mean(axis=1), found["max_elevation_map"]
    assert all(np.isfinite(values).all() for values in found.values())
    assert found["max_Hill"] == 0 and not found["series_Hill"].any() and not heights[ground > 20].any()
    beach = np.linalg.norm(case.mesh.centroids - case.gauges["Beach"], axis=1).argmin()
    assert found["max_Beach"] > 0.1 and found["series_Beach"][0] == 0
    assert found["max_Beach"] == pytest.approx(heights[beach], rel=0.02)


def test_a_gauge_that_the_sea_leaves_reads_the_bed(shelf, shared, tmp_path):
    scenario = coast(
        shelf, gauges={"Sept-Îles / quai 2": [7800, 4000], "石巻": [7500, 4000]}, series_points=3
    )
    case = scenario.build(VALUES, shared)
    gauges = np.array([[0, 0], [np.nan, -1], [1.5, 2]])
    dry = np.full(len(case.mesh.triangles), np.nan)
    found = outputs(
        scenario, case, Result(np.array([0, 200, 400.0]), gauges, dry, "made up", "1", 2, 0.0), tmp_path
    )
    assert found["series_Sept_Iles_quai_2"] == pytest.approx([0, -4, 1.5], abs=0.7)
    assert (found["max_Sept_Iles_quai_2"], found["max_石巻"]) == (1.5, 2)
    assert not found["max_elevation_map"].any()
