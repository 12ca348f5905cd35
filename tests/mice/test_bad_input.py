import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mice import Emulator, ExtrapolationWarning, NotFittedError
from tests.mice.runs import crease, cube, error_and_coverage, points, series, wave

pytestmark = pytest.mark.filterwarnings("error")

X, Z = points(30), points(200, seed=1)
Y = crease(X)


def with_value(array, place, value):
    changed = array.copy()
    changed[place] = value
    return changed


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (with_value(X, (4, 1), np.nan), Y, "X must be finite.*row 4, column 1"),
        (X, with_value(Y, 7, np.inf), "y must be finite.*row 7"),
        (X, np.ma.masked_greater(Y, 1), "y has masked"),
        (X, Y + 1j, "complex"),
        (X, None, "y is None"),
        ([["a", "b"]] * 30, Y, "X must be a rectangular array"),
        (X[:, 0], Y, r"X must have shape \(n, p\)"),
        (X, Y[:-1], r"30 rows, so y must have shape \(30,\)"),
        (X, np.ones((30, 2, 2)), "y must have shape"),
        (X[:0], Y[:0], "too few runs"),
        (X[:2], Y[:2], "too few runs"),
        (X[[0, 1, 1, 0]], Y[:4], "3 distinct points, not 2"),
    ],
)
def test_bad_runs(x, y, message):
    with pytest.raises(ValueError, match=message):
        Emulator().fit(x, y)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"kernel": "matern"}, "unknown kernel 'matern'.*matern52"),
        ({"kernel": "matern(500)"}, "smoothness must be between"),
        ({"mean": "cubic"}, "unknown mean"),
        ({"nugget": -1}, "nugget must be"),
        ({"bounds": [[0, 1], [1, 0]]}, "bounds of input 1"),
        ({"bounds": [[0, 1]]}, r"bounds must have shape \(2, 2\)"),
        ({"input_names": ["a"]}, "1 entries for 2 columns"),
        ({"input_names": ["a", "a"]}, "must differ"),
        ({"lengthscales": [1, 1]}, "need a named kernel"),
        ({"kernel": "matern52", "lengthscales": [1, 0]}, "2 positive numbers"),
        ({"components": 0}, "components must be"),
    ],
)
def test_bad_settings(setting, message):
    with pytest.raises(ValueError, match=message):
        Emulator(**setting).fit(X, Y)


def test_bad_predictions():
    with pytest.raises(NotFittedError, match="call fit"):
        Emulator().predict(X)
    emulator = Emulator("matern52").fit(X, Y)
    with pytest.raises(ValueError, match=r"shape \(n, 2\).*\(2, 30\)"):
        emulator.predict(X.T)
    with pytest.raises(ValueError, match="finite"):
        emulator.predict([[0.5, np.nan]])
    assert emulator.predict(X[:0], return_std=True)[1].shape == (0,)


def test_collinear_inputs_refuse_only_a_linear_mean():
    x = np.c_[X, 2 * X[:, 0]]
    with pytest.raises(ValueError, match="linear function of the others"):
        Emulator(mean="linear").fit(x, Y)
    assert Emulator().fit(x, wave(X)).score(x, wave(X)) > 0.999


@pytest.mark.parametrize("make", [Emulator, Emulator.paper])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-8, 1e-4])
def test_repeated_runs_change_nothing(make, gap):
    x = np.vstack([X, X + gap])
    once, twice = make(bounds=cube(2)).fit(X, Y), make(bounds=cube(2)).fit(x, crease(x))
    np.testing.assert_array_equal(twice.predict(Z, True), once.predict(Z, True))
    np.testing.assert_array_equal(twice.leave_one_out(), np.tile(once.leave_one_out(), 2))


def test_repeats_that_disagree_are_scatter():
    x, y = np.vstack([X, X]), np.r_[wave(X) + 0.05, wave(X) - 0.05]
    mean, std = Emulator().fit(x, y).predict(X, return_std=True)
    np.testing.assert_allclose(mean, wave(X), atol=0.05)
    assert 0.04 < np.median(std) < 0.12
    with pytest.raises(ValueError, match="rows 0 and 30 of X are the same point with different outputs"):
        Emulator.paper().fit(x, y)


def test_constant_output():
    mean, std = Emulator().fit(X, np.full(30, 0.1)).predict(X, return_std=True)
    assert (mean == 0.1).all()
    assert (std == 0).all()


def test_constant_input_is_ignored_and_other_values_of_it_warn():
    emulator = Emulator(bounds=[[0, 1], [0, 9], [0, 1]]).fit(np.insert(X, 1, 3.0, axis=1), Y)
    expected = Emulator(bounds=cube(2)).fit(X, Y).predict(Z)
    np.testing.assert_array_equal(emulator.predict(np.insert(Z, 1, 3.0, axis=1)), expected)
    with pytest.warns(ExtrapolationWarning, match=r"x1 \(3 to 3\)"):
        emulator.predict([0.5, 4.0, 0.5])


@pytest.mark.parametrize(
    "good", [lambda x: wave(x)[:, None], lambda x: series(x)[:, 50::2]], ids=["few", "many"]
)
def test_a_hopeless_output_spoils_no_other_and_says_so(good):
    x, noise = points(60), 1e6 * np.random.default_rng(0).normal(size=60)
    alone = Emulator(bounds=cube(2)).fit(x, good(x))
    together = Emulator(bounds=cube(2)).fit(x, np.c_[good(x), noise])
    error = error_and_coverage(together.select(slice(-1)), good, Z)[0]
    assert error < 2 * error_and_coverage(alone, good, Z)[0]
    assert 0.9 < np.median(together.predict(Z, return_std=True)[1][:, -1]) / noise.std() < 1.5


@pytest.mark.parametrize("outputs", [crease, lambda x: series(x, 40)[:, 40:]], ids=["one", "many"])
def test_scales_do_not_matter(outputs):
    plain = Emulator("matern52", bounds=cube(2)).fit(X, y := outputs(X))
    inward, outward = np.array([1e-9, 1e9]), np.logspace(-9, 9, y[0].size)
    scaled = Emulator("matern52", bounds=cube(2) * inward[:, None]).fit(X * inward, y * outward)
    for theirs, ours in zip(plain.predict(Z, True), scaled.predict(Z * inward, True), strict=True):
        np.testing.assert_allclose(ours / outward, theirs, atol=1e-4)


@pytest.mark.parametrize("kernel", ["auto", "product_matern52", "matern(0.8)"])
def test_extrapolation_warns_and_stays_finite(kernel):
    emulator = Emulator(kernel, input_names=["depth", "slope"], bounds=cube(2)).fit(X, Y)
    inside = emulator.predict([[0, 0], [1, 1]], return_std=True)[1]
    with pytest.warns(ExtrapolationWarning, match=r"2 of 3 points .* slope \(0 to 1\)") as caught:
        mean, std = emulator.predict([[0.5, 0.5], [0.5, 3], [0.5, 1e200]], return_std=True)
    assert caught[0].filename == __file__
    assert np.isfinite([mean, std]).all()
    assert std[1:].min() > inside.max()


@settings(max_examples=40)
@given(
    n=st.integers(3, 24),
    inputs=st.integers(1, 5),
    shape=st.sampled_from(["plane", "step", "spike", "noise"]),
    outputs=st.sampled_from([1, 1, 20]),
    make=st.sampled_from([Emulator, Emulator.paper, lambda: Emulator("squared_exponential", nugget=0)]),
)
def test_variances_are_finite_and_never_negative(n, inputs, shape, outputs, make):
    x, noise = points(n, inputs), np.random.default_rng(n).normal(size=(n, outputs))
    y = {"plane": x[:, :1], "step": x[:, :1] > 0.5, "spike": np.eye(n, 1), "noise": noise}[shape]
    emulator = make().fit(x, y * np.arange(1, outputs + 1))
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        results = emulator.predict(np.vstack([x, points(20, inputs, seed=1)]), True), emulator.leave_one_out()
    for mean, std in results:
        assert np.isfinite([mean, std]).all()
        assert (std >= 0).all()
