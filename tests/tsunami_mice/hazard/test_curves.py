"""Probabilities and heights, against closed forms and brute force."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.tsunami_mice.emulated import emulate, plane, ridge, spread
from tsunami_mice.hazard import HazardSettings, assess
from tsunami_mice.hazard._ensemble import stratify
from tsunami_mice.settings import Input


def hazard(emulator=None, **settings):
    return assess(emulator or plane(), HazardSettings(**{"draws": 100, **settings}))


def column(entries, key):
    return np.array([entry[key] for entry in entries])


def test_the_curve_of_a_sum_of_uniforms_is_the_triangle_laws():
    found = hazard()
    curve, exact = found["outputs"]["height"]["curve"], stats.triang(0.5, 1, 4)
    truth = exact.sf(column(curve, "height"))
    np.testing.assert_allclose(column(curve, "probability"), truth, atol=1e-3)
    tail = (truth > 1e-3) & (truth < 0.1)
    np.testing.assert_allclose(column(curve, "probability")[tail], truth[tail], rtol=0.05)
    assert np.mean((column(curve, "low") <= truth) & (truth <= column(curve, "high"))) > 0.9
    assert (np.diff(column(curve, "probability")) <= 0).all()
    quantiles = found["outputs"]["height"]["quantiles"]
    np.testing.assert_allclose(
        column(quantiles, "height"), exact.ppf(column(quantiles, "quantile")), atol=5e-3
    )
    assert "uniform" in found["notes"][0]


@pytest.mark.parametrize(
    ("given", "density"),
    [
        ([1.5, 3.5], lambda a: 0.5 * (1.5 < a < 3.5)),
        (
            {"distribution": "normal", "mean": 2.6, "sd": 0.5},
            lambda a: np.exp(-2 * (a - 2.6) ** 2) / 1.2533141,
        ),
        (
            {"distribution": "Log-Normal", "median": 2, "sigma": 0.3},
            lambda a: np.exp(-(np.log(a / 2) ** 2) / 0.18) / (a * 0.3 * np.sqrt(2 * np.pi)),
        ),
        ({"distribution": "triangular", "mode": 2.5}, lambda a: min((a - 1) / 1.5, (3 - a) / 0.5)),
        ({"distribution": "beta", "alpha": 2, "beta": 3}, lambda a: 6 * (a - 1) / 2 * ((3 - a) / 2) ** 2),
    ],
)
def test_each_distribution_is_cut_to_the_box_and_the_rest_reported(given, density):
    found = hazard(inputs={"a": given, "b": 0.5}, thresholds=3.2, samples=8192)
    inside, beyond = (integrate.quad(density, start, 3, points=[1.5, 2.5])[0] for start in (1, 2.2))
    (entry,) = found["outputs"]["height"]["thresholds"]
    assert entry["probability"] == pytest.approx(beyond / inside, abs=1e-3)
    assert found["outside"] == pytest.approx(1 - inside, abs=1e-6)
    assert entry["if_none_outside"] == pytest.approx(beyond, abs=1e-3)
    assert entry["if_all_outside"] == pytest.approx(beyond + 1 - inside, abs=1e-3)
    assert any("outside" in note for note in found["notes"]) == (inside < 0.999)


def test_a_log_normal_may_be_given_by_its_own_mean_and_sd():
    settings = HazardSettings(inputs={"v": {"distribution": "lognormal", "mean": 5, "sd": 2}})
    sample = settings.sample({"v": Input(0, 1000)}, 16384)
    assert (sample.mean(), sample.std()) == pytest.approx((5, 2), rel=5e-3)


def test_return_periods_follow_from_the_rate():
    found = hazard(annual_rate=0.01, return_periods=[50, 200, 5000, 1e9], thresholds=4)
    output = found["outputs"]["height"]
    assert column(output["return_periods"], "return_period").tolist() == [200, 5000]
    np.testing.assert_allclose(column(output["return_periods"], "height"), [3, 4.6], atol=5e-3)
    assert output["thresholds"][0]["return_period"] == pytest.approx(800, rel=5e-3)
    notes = " ".join(found["notes"])
    assert "There is no 50-year height" in notes
    assert "1,000,000,000-year height is left out: it needs hazard.samples of at least 100,000,000" in notes


def test_a_height_that_no_sample_reaches_is_not_called_impossible():
    found = hazard(thresholds=9, samples=1000)
    (entry,) = found["outputs"]["height"]["thresholds"]
    assert (entry["probability"], entry["high"], entry["likeliest"]["scenarios"]) == (0, 0.003, [])
    assert "too few of the 1,000 samples" in found["notes"][-1]


def test_bands_match_exact_joint_draws_from_the_posterior(tmp_path):
    box = [[0, 1], [0, 1]]
    emulator, scenarios = emulate(ridge, box, 10, kernel="matern32"), spread(400, box, seed=2)
    np.savetxt(tmp_path / "s.csv", scenarios, delimiter=",", header="x0,x1", comments="")
    found = hazard(emulator, scenarios=tmp_path / "s.csv", thresholds=[1.5, 2.2], draws=2000)
    for entry in found["outputs"]["y"]["thresholds"]:
        exact = np.mean(emulator.sample_y(scenarios, 4000) > entry["height"], axis=0)
        low, high = np.quantile(exact, [0.025, 0.975])
        assert high - low > 0.03
        assert entry["probability"] == pytest.approx(exact.mean(), abs=0.003)
        assert (entry["low"], entry["high"]) == pytest.approx((low, high), abs=0.12 * (high - low))


@pytest.mark.parametrize("spread_of_weights", [0, 3])
def test_strata_keep_every_tail_probability(spread_of_weights):
    rng = np.random.default_rng(0)
    heights, weights = rng.normal(size=300_000), rng.lognormal(0, spread_of_weights, 300_000)
    strata = stratify(heights, weights / weights.sum())
    assert len(strata.chosen) <= 8192
    for level in np.linspace(-3, 4.2, 25):
        kept = strata.weights.sum(axis=0) @ (heights[strata.chosen] > level)
        assert kept == pytest.approx(weights @ (heights > level) / weights.sum(), rel=2e-3)


def test_the_seed_alone_decides_the_figures():
    first, again, other = (hazard(samples=500, seed=seed)["outputs"] for seed in (1, 1, 2))
    assert first == again != other


def test_a_constant_output_has_a_step_for_a_curve_and_no_indices():
    output = hazard(emulate(lambda X: np.full(len(X), 2.0), [[0, 1]], 6), samples=500)["outputs"]["y"]
    assert all(entry["probability"] == (entry["height"] < 2) for entry in output["curve"])
    assert set(column(output["quantiles"], "height")) == {2}
    assert output["sobol"] == {}


def test_a_gauge_on_land_has_no_negative_depth():
    emulator = emulate(lambda X: np.maximum(X.sum(axis=1) - 1, 0), [[0, 1], [0, 1]], 20, kernel="matern52")
    output = hazard(emulator, samples=2000, thresholds=0.5)["outputs"]["y"]
    assert output["curve"][0]["height"] == output["quantiles"][0]["low"] == 0
    assert output["thresholds"][0]["probability"] == pytest.approx(0.125, abs=0.01)


def test_empty_keys_mean_the_default_and_empty_lists_nothing():
    output = hazard(inputs=None, thresholds=None, quantiles=[], samples=2000)["outputs"]["height"]
    assert output["quantiles"] == []
    # The exact heights are 3, 4.106 and 4.717, and they are rounded to fifths.
    assert column(output["thresholds"], "height").tolist() == [3, 4.2, 4.8]
