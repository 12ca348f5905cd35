"""Bands where the runs say little: after a jump, beyond every run, and on land that is seldom wet."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from mice import Emulator
from tests.mice.runs import cube, decades, depth, emulated, grown, level, points, stepped
from tests.tsunami_mice.emulated import emulate, shore, study
from tsunami_mice.hazard import HazardSettings, assess, write_hazard
from tsunami_mice.hazard._counting import Count
from tsunami_mice.hazard.tables import tables

SLIDES = stats.qmc.Sobol(4, rng=5).random(2**18)


def hazard(emulator, **settings):
    return assess(emulator, HazardSettings(**{"samples": 32_768, "draws": 80} | settings))


@pytest.mark.parametrize(("function", "runs"), [(stepped, 120), (depth, 80), (decades, 40)])
@pytest.mark.long
def test_rare_chances_are_right_and_their_bands_are_tight(function, runs):
    heights = np.quantile(function(SLIDES), [0.99, 0.999])
    entries = hazard(grown(function, runs, seed=1).emulator(), thresholds=heights.tolist())["outputs"]["y"][
        "thresholds"
    ]
    for entry, chance in zip(entries, (0.01, 0.001), strict=True):
        assert entry["low"] < chance < entry["high"]
        assert 0.5 < entry["probability"] / chance < 2
    assert entries[0]["runs_beyond"] > 0  # or the band would rightly be wide
    assert entries[0]["high"] < 3 * entries[0]["low"]


def test_a_tail_beyond_every_run_gets_runs_that_settle_it():
    emulator, height = emulated(level, 20), float(np.quantile(level(SLIDES), 0.999))
    found = hazard(emulator, thresholds=[2, height], quantiles=[])
    common, rare = found["outputs"]["y"]["thresholds"]
    assert rare["runs_beyond"] == 0 < common["runs_beyond"]
    assert f"passes {height:.4g} rests on no run" in found["notes"][-1]
    assert f"design: {{outputs: [y], aim: {{thresholds: [{height:.4g}]}}}}" in found["notes"][-1]
    further = np.loadtxt(tables(found)["further_runs"].splitlines()[1:], delimiter=",", usecols=range(1, 6))
    assert (further[:, 0] == height).all()
    X = np.vstack([emulator.X_, further[:, 1:]])
    (after,) = hazard(Emulator(bounds=cube(4)).fit(X, level(X)), thresholds=height)["outputs"]["y"][
        "thresholds"
    ]
    assert after["low"] <= 0.001 <= after["high"]
    assert after["high"] - after["low"] < (rare["high"] - rare["low"]) / 2


@pytest.mark.parametrize(
    ("wet", "words"), [(0, "wet in none of the 40 runs"), (2, "wet in only 2 of the 40")]
)
def test_a_seldom_wet_gauge_gets_the_bound_of_a_count(wet, words):
    X = points(40, 4)
    ground = np.sort(level(X))[-1 - wet]
    found = hazard(Emulator(bounds=cube(4)).fit(X, np.maximum(level(X) - ground, 0)), thresholds=[0.01, 50])
    output = found["outputs"]["y"]
    shallow, deep = output["thresholds"]
    assert shallow["low"] <= np.mean(level(SLIDES) > ground + 0.01) <= shallow["high"]
    assert 1 - 0.025 ** (1 / 40) < deep["high"] < 0.12
    assert min(entry["high"] for entry in output["curve"]) > 0.08
    assert words in found["caveats"][0] and "are left out" in found["caveats"][0]
    assert max(entry["quantile"] for entry in output["quantiles"]) < 0.95
    assert len(output["further_runs"]) >= 3
    assert output["quantiles"][1]["height"] == 0


def test_counting_is_clopper_and_pearsons_and_knows_where_the_slides_are():
    runs, slides = (np.arange(20)[:, None] + 0.5) / 20, (np.arange(4000)[:, None] + 0.5) / 4000
    even = Count(runs, cube(1), slides, np.ones(4000))
    exact = stats.binomtest(3, 20).proportion_ci()
    np.testing.assert_allclose(np.ravel(even.limits(runs > 0.85)), [exact.low, exact.high])
    assert Count(runs, cube(1), slides / 20, np.ones(4000)).unseen == pytest.approx(0.975)


def test_a_named_kernel_is_said_to_leave_the_model_undoubted():
    assert any(
        "kernel was named" in note
        for note in hazard(emulate(level, cube(4), 12, kernel="matern52"), samples=500)["notes"]
    )


def test_a_map_says_which_cells_few_runs_wet(tmp_path):
    findings = study(shore())
    X, ground = findings.design.inputs, findings.case.mesh.centroids[:, 0] / 200
    depths = np.maximum((X @ [1, 2])[:, None] - ground, 0)
    flood = Emulator(bounds=findings.emulator.bounds_, input_names=["a", "b"]).fit(X, depths)
    settings = HazardSettings(thresholds={"flood": 0.3}, samples=500, draws=40)
    found = write_hazard(replace(findings, field_emulators={"flood": flood}), settings, tmp_path)
    maps, exact = xr.load_dataset(tmp_path / "hazard/flood.nc"), stats.triang(0.5, 1, 4).sf(ground + 0.3)
    np.testing.assert_array_equal(maps.wet_runs, np.sum(depths > 0, axis=0))
    np.testing.assert_allclose(maps.probability[0], exact, atol=0.02)
    seldom = (maps.wet_runs > 0) & (maps.wet_runs <= 4)
    assert seldom.any() and (maps.probability_high[0, seldom] > 0.1).all()
    assert f"{int((maps.wet_runs == 0).sum())} cells were dry in every run" in found["notes"][-1]
