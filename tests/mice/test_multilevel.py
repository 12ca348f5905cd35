import json
from functools import cache

import numpy as np
import pytest

import mice
from tests.mice.runs import cube, error_and_coverage, points, series, wave
from tests.mice.test_emulator import from_export

X, Z = points(60), points(200, seed=1)


def coarse(X):
    return np.exp(2 * X[:, 0]) * np.sin(7 * X[:, 0] + 4 * X[:, 1])


def fine(X):
    return 1.5 * coarse(X) + np.exp(2 * X[:, 0]) * (X[:, 1] - 0.5)


def joined(functions, tables, **settings):
    levels = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    y = np.concatenate([function(table) for function, table in zip(functions, tables, strict=True)])
    return mice.MultilevelEmulator(bounds=cube(tables[0].shape[1]), **settings).fit(
        np.vstack(tables), y, levels
    )


@cache
def example(kind):
    if kind == "scalar":
        return joined([coarse, fine], [X, X[:12]])
    if kind == "series":
        return joined([series, lambda X: (1.2 + 0.1 * X[:, :1]) * series(X)], [X, X[:10]], kernel="matern52")
    functions = [lambda X, f=f: np.c_[f(X), wave(X), np.ones(len(X))] for f in (coarse, fine)]
    return joined(functions, [X, X[:12]], kernel="matern52", output_names=["a", "b", "c"])


def test_forrester_has_its_known_factor():
    """The coarse function is half the fine one plus a line, which misleads ordinary least squares."""

    def forrester(X):
        return (6 * X[:, 0] - 2) ** 2 * np.sin(12 * X[:, 0] - 4)

    x = np.linspace(0, 1, 21)[:, None]
    emulator = joined([lambda X: forrester(X) / 2 + 10 * X[:, 0] - 10, forrester], [x, x[::4]])
    assert emulator._stages[1].gain == pytest.approx(2, abs=0.02)
    assert error_and_coverage(emulator, forrester, Z[:, :1])[0] < 0.1


@pytest.mark.parametrize("fine_runs", [X[:12], points(12, seed=5)], ids=["nested", "apart"])
def test_coarse_runs_cut_the_error(fine_runs):
    error, coverage = error_and_coverage(joined([coarse, fine], [X, fine_runs], kernel="matern52"), fine, Z)
    alone = mice.Emulator(bounds=cube(2)).fit(fine_runs, fine(fine_runs))
    assert error < error_and_coverage(alone, fine, Z)[0] / 5
    assert coverage > 0.85


def test_a_useless_coarse_level_does_little_harm():
    error = error_and_coverage(joined([lambda X: np.cos(9 * X[:, 1]), wave], [X, X[:25]]), wave, Z)[0]
    assert error < 2 * error_and_coverage(mice.Emulator(bounds=cube(2)).fit(X[:25], wave(X[:25])), wave, Z)[0]


def test_three_levels_chain_and_a_level_of_two_runs_is_left_out():
    functions = [coarse, wave, lambda X: -2 * coarse(X) + X[:, 0], lambda X: 6 * coarse(X) + X[:, 1]]
    emulator = joined(functions, [X, X[:2], X[:20], X[:10]], kernel="squared_exponential")
    assert (emulator.levels_, emulator.level_runs_) == ([0, 2, 3], [60, 20, 10])
    assert error_and_coverage(emulator, functions[-1], Z)[0] < 0.02 * functions[-1](Z).std()
    assert "level 3, 10 runs: -3" in emulator.summary()


def test_the_finest_level_is_what_is_emulated():
    emulator = example("scalar")
    np.testing.assert_array_equal(emulator.X_, X[:12])
    np.testing.assert_allclose(emulator.predict(X[:12]), fine(X[:12]), atol=0.02)


def test_a_series_follows_the_finest_level():
    truth = (1.2 + 0.1 * Z[:, :1]) * series(Z)
    assert np.sqrt(np.mean((example("series").predict(Z) - truth) ** 2)) < 0.02


def test_leaving_a_run_out_also_leaves_out_its_coarse_twin():
    settings = {"kernel": "matern52", "mean": "constant", "lengthscales": 0.5}
    functions = [coarse, lambda X: 2 * coarse(X)]
    mean = joined(functions, [X, X[:12]], **settings).leave_one_out()[0]
    refitted = [
        joined(functions, [np.delete(X, row, 0), np.delete(X[:12], row, 0)], **settings).predict(X[[row]])[0]
        for row in range(3)
    ]
    np.testing.assert_allclose(mean[:3] - 2 * coarse(X[:3]), refitted - 2 * coarse(X[:3]), rtol=0.05)


@pytest.mark.parametrize("kind", ["scalar", "several", "series"])
def test_saved_and_exported_emulators_predict_the_same(kind, tmp_path):
    emulator = example(kind)
    emulator.save(tmp_path / "emulator.nc")
    loaded = mice.Emulator.load(tmp_path / "emulator.nc")
    mean, std = emulator.predict(Z[:2], return_std=True)
    np.testing.assert_array_equal(loaded.predict(Z[:2], return_std=True), (mean, std))
    np.testing.assert_array_equal(loaded.leave_one_out(), emulator.leave_one_out())
    # The components' contributions add, so each can be evaluated alone with its own runs.
    model = json.loads(json.dumps(emulator.export(), allow_nan=False))
    nothing = {"offset": 0, "truncation": 0}
    parts = [
        from_export(model | nothing | {"x": own["x"], "components": [own], "loadings": [loadings]}, Z[0])
        for own, loadings in zip(model["components"], model["loadings"], strict=True)
    ]
    means, stds = np.transpose(parts, (1, 0, 2))
    rest = np.square(np.multiply(model["scale"], model["inflation"])) * model["truncation"]
    np.testing.assert_allclose(model["offset"] + means.sum(axis=0), mean[0], atol=1e-5)
    np.testing.assert_allclose(np.sqrt(rest + np.sum(stds**2, axis=0)), std[0], rtol=0.01, atol=1e-6)


def test_one_output_can_be_selected_and_drawn():
    whole = example("several")
    part = whole.select(0)
    mean, std = part.predict(Z[:20], return_std=True)
    np.testing.assert_allclose([mean, std], np.array(whole.predict(Z[:20], return_std=True))[..., 0])
    np.testing.assert_allclose(part.leave_one_out(), np.array(whole.leave_one_out())[..., 0])
    np.testing.assert_allclose(part.sample_paths(1000)(Z[:20]).std(axis=0), std, rtol=0.15)
    np.testing.assert_array_equal(whole.predict(Z)[:, 2], 1)


def test_an_input_that_only_the_fine_level_feels_is_not_screened_out():
    X = points(80, 4)
    emulator = joined([wave, lambda X: wave(X) + X[:, 2] ** 2], [X, X[:20]], kernel="matern52")
    assert emulator.inactive_inputs_ == ["x3"]


def test_repeated_runs_are_accepted():
    emulator = joined([coarse, fine], [np.vstack([X, X[:3]]), np.vstack([X[:12], X[:2]])])
    np.testing.assert_allclose(emulator.predict(Z), example("scalar").predict(Z), atol=0.1)
    assert emulator.leave_one_out()[0].shape == (14,)


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (None, "levels is None"),
        ([0, 1], r"shape \(60,\)"),
        ([0.5] * 60, "whole numbers"),
        ([-1] * 60, "whole numbers"),
        ([0] * 58 + [1] * 2, "finest level needs 3"),
    ],
)
def test_bad_levels_are_refused(levels, message):
    with pytest.raises(ValueError, match=message):
        mice.MultilevelEmulator().fit(X, coarse(X), levels)
