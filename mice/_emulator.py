"""The emulator that users see: their own units in, their own units out."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mice import _checks, _storage
from mice._basis import Basis, decompose
from mice._blend import Blend
from mice._estimator import Regressor
from mice._paths import Paths
from mice._recipe import check_recipe
from mice._selection import fit_blend, supports_linear_trend
from mice._threads import single_threaded

_FORMAT = "mice emulator"
_LABELS = ("input_names_", "output_names_", "input_units_", "output_units_")
_PER_OUTPUT = ("offset", "scale", "truncation", "inflation")
_THOROUGH_COMPONENTS = 3  # of a reduced basis; the rest matter too little for the full search


class Emulator(Regressor):
    """A Gaussian-process emulator of a simulator with any number of outputs.

    kernel: "auto" blends the covariances that best predict runs left out. Or one of
        "squared_exponential", "matern12", "matern32", "matern52" and "matern(NU)", which are
        radial, or a product over the inputs with "product_" in front.
    mean: "auto", "constant" or "linear".
    nugget: "auto" estimates it and counts it in the intervals. A number is τ², held fixed.
    bounds: the box (p, 2) that the runs were drawn from; by default the one that they span.
    input_names, output_names, input_units, output_units: labels, kept with the emulator.
    lengthscales: one for each input, in its own units, held fixed instead of estimated.
    calibrate: fit by restricted likelihood with weak priors, and scale the intervals to the
        leave-one-out errors. False gives plain maximum likelihood with plug-in intervals.
    components: the most processes to fit. By default up to 16 varying outputs get one each, and
        more share a reduced basis of at most 40.
    """

    def __init__(
        self,
        kernel: str = "auto",
        mean: str = "auto",
        nugget: float | str = "auto",
        bounds: Any = None,
        input_names: Sequence[str] | None = None,
        output_names: Sequence[str] | None = None,
        input_units: Sequence[str] | None = None,
        output_units: Sequence[str] | None = None,
        *,
        lengthscales: Any = None,
        calibrate: bool = True,
        components: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.mean = mean
        self.nugget = nugget
        self.bounds = bounds
        self.input_names = input_names
        self.output_names = output_names
        self.input_units = input_units
        self.output_units = output_units
        self.lengthscales = lengthscales
        self.calibrate = calibrate
        self.components = components

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """Beck and Guillas's: a product Matérn 5/2 with a constant mean, by maximum likelihood."""
        theirs = {"kernel": "product_matern52", "mean": "constant", "nugget": 1e-12, "calibrate": False}
        return cls(**(theirs | settings))

    @single_threaded()
    def fit(self, X: Any, y: Any) -> Self:
        """Fit to runs at X (n, p) with outputs y of shape (n,) or (n, m)."""
        columns = _column_names(X)
        X = _checks.points(X).copy()
        y = _checks.responses(y, len(X)).copy()
        (n, p), m = X.shape, y.shape[1] if y.ndim == 2 else 1
        if (distinct := len(np.unique(X, axis=0))) < 3:
            raise ValueError(f"too few runs: an emulator needs at least 3 distinct points, not {distinct}")
        spanned = np.column_stack([X.min(axis=0), X.max(axis=0)])
        bounds = spanned if self.bounds is None else _checks.box(self.bounds, p)
        names = columns if self.input_names is None else self.input_names
        labels = (
            _checks.labels(names, p, "input_names", "x{}"),
            _checks.labels(self.output_names, m, "output_names", "y{}" if y.ndim == 2 else "y"),
            _checks.labels(self.input_units, p, "input_units", ""),
            _checks.labels(self.output_units, m, "output_units", ""),
        )
        active = _varying(X)
        # The runs say nothing of other values of a constant input, so those count as outside.
        bounds = np.where(active[:, None], bounds, spanned)
        recipe = check_recipe(self, bounds)
        if recipe.lengthscales is not None:
            recipe = replace(recipe, lengthscales=recipe.lengthscales[active])
        x = np.ascontiguousarray(_checks.to_unit(X, bounds)[:, active])
        if recipe.trend == "linear" and not supports_linear_trend(x):
            raise ValueError(
                f"a linear mean needs at least {x.shape[1] + 3} runs, with no input a linear function of "
                f"the others; there are {n} runs. Use mean='constant' or 'auto'"
            )
        table = y.reshape(n, m)
        if self.nugget != "auto" and float(self.nugget) < 1e-6:
            _refuse_conflicts(x, table)
        basis, scores = decompose(x, table, self.components)
        reduced = len(basis.loadings) < np.count_nonzero(basis.scale)
        blends = [
            fit_blend(recipe, x, score.copy(), thorough=not reduced or index < _THOROUGH_COMPONENTS)
            for index, score in enumerate(scores.T)
        ]
        self._adopt(X, y, bounds, labels, basis, blends)
        if reduced and recipe.calibrate:
            self._basis = basis.calibrated(table, *self._left_out())
        return self

    def _adopt(
        self,
        X: np.ndarray,
        y: np.ndarray,
        bounds: np.ndarray,
        labels: Sequence[list[str]],
        basis: Basis,
        blends: list[Blend],
    ) -> None:
        self.X_, self.y_, self.bounds_ = X, y, bounds
        self.input_names_, self.output_names_, self.input_units_, self.output_units_ = labels
        self.n_features_in_, self.n_components_ = X.shape[1], len(blends)
        self._active, self._basis, self._blends = _varying(X), basis, blends

    def _require_fit(self) -> None:
        if not hasattr(self, "X_"):
            raise _checks.NotFittedError("this Emulator is not fitted yet: call fit(X, y) first")

    def _unit(self, X: Any) -> np.ndarray:
        """Users' points, checked, in the unit cube of the inputs that vary."""
        self._require_fit()
        columns = _column_names(X)
        X = _checks.points(X, self.n_features_in_)
        if columns and sorted(columns) == sorted(self.input_names_):
            X = X[:, [columns.index(name) for name in self.input_names_]]
        _checks.warn_outside(X, self.bounds_, self.input_names_)
        return np.ascontiguousarray(_checks.to_unit(X, self.bounds_)[:, self._active])

    def _shaped(self, values: np.ndarray) -> np.ndarray:
        """Without the last axis, of outputs, if y had none."""
        return values[..., 0] if self.y_.ndim == 1 else values

    @single_threaded()
    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """The mean at X (k, p), of shape (k,) or (k, m) like y; on request, a pair.

        The pair's second is the standard deviation, shaped like the mean, or the covariance
        between the points, (k, k) or (k, k, m). Points outside `bounds_` raise a warning.
        """
        if return_std and return_cov:
            raise ValueError("ask for return_std or return_cov, not both")
        x, basis = self._unit(X), self._basis
        scores, variances = np.empty((2, len(x), len(self._blends)))
        for index, blend in enumerate(self._blends):
            if return_std:
                scores[:, index], variances[:, index] = blend.predict(x)
            else:
                scores[:, index] = blend.mean(x)
        mean = self._shaped(basis.mean(scores))
        if return_cov:
            covariances = np.empty((len(x), len(x), len(self._blends)))
            for index, view in enumerate(blend.view(x) for blend in self._blends):
                covariances[..., index] = view.covariance(view)
            return mean, self._shaped(basis.covariance(covariances))
        return (mean, self._shaped(basis.std(variances))) if return_std else mean

    def _left_out(self) -> tuple[np.ndarray, np.ndarray]:
        scores, variances = np.empty((2, len(self.X_), len(self._blends)))
        for index, blend in enumerate(self._blends):
            scores[:, index] = blend.members[0].posterior.y - blend.left_out_error
            variances[:, index] = blend.left_out_variance
        return self._basis.mean(scores), self._basis.std(variances)

    @single_threaded()
    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and standard deviation of each run predicted from the others, shaped like y."""
        self._require_fit()
        mean, std = self._left_out()
        return self._shaped(mean), self._shaped(std)

    @single_threaded()
    def sample_y(self, X: Any, n_samples: int = 1, random_state: Any = 0) -> np.ndarray:
        """Exact joint draws at X (k, p), (k, n_samples) or (k, m, n_samples) as in scikit-learn."""
        x, rng = self._unit(X), np.random.default_rng(random_state)
        scores = np.empty((_checks.count(n_samples, "n_samples"), len(x), len(self._blends)))
        means = np.empty(scores.shape[1:])
        for index, view in enumerate(blend.view(x) for blend in self._blends):
            means[:, index] = view.mean
            values, vectors = np.linalg.eigh(view.covariance(view))
            root = vectors * np.sqrt(np.maximum(values, 0))
            scores[..., index] = view.mean + rng.standard_normal(scores.shape[:2]) @ root.T
        errors = rng.standard_normal((*scores.shape[:2], len(self._basis.scale)))
        return np.moveaxis(self._shaped(self._basis.draw(scores, means, errors)), 0, -1)

    @single_threaded()
    def sample_paths(self, n: int, seed: int = 0) -> Callable[[Any], np.ndarray]:
        """n posterior draws, as one function from points (k, p) to values (n, k) or (n, k, m).

        Every call gives the same n surfaces, in time linear in k. Each point has exactly the
        mean and variance of `predict`; correlations between points are a little too high.
        """
        self._require_fit()
        n, rng = _checks.count(n, "n"), np.random.default_rng(seed)
        fitted = copy.copy(self)  # a later fit must not change the surfaces
        paths = [Paths(blend, n, rng) for blend in fitted._blends]
        errors = rng.standard_normal((n, 1, len(fitted._basis.scale)))

        @single_threaded()
        def evaluate(X: Any) -> np.ndarray:
            x = fitted._unit(X)
            scores, means = np.empty((n, len(x), len(paths))), np.empty((len(x), len(paths)))
            for index, path in enumerate(paths):
                scores[..., index], means[:, index] = path(x)
            return fitted._shaped(fitted._basis.draw(scores, means, errors))

        return evaluate

    @single_threaded()
    def export(self) -> dict[str, Any]:
        """Plain JSON values from which another language can compute what `predict` does.

        Take the inputs listed in `active`, and scale them by `bounds` to x in the unit cube; `x`
        holds the n runs so scaled. Each of `components` has `members`, and for each member:

            t = x - 1/2;  s = t clipped to [-1/2, 1/2]
            w(x) = t + warp s²/2 + warp² s³/6            (input by input)
            a(x) = exp(growth · s)
            c(x, z) = a(x) a(z) Σ over terms of weight · kernel((w(x) - w(z)) @ matrix)
            h(x) = [1] if trend is "constant", else [1, t...]
            K = c(runs, runs) + diag(nugget a(runs)²);  k = c(runs, x);  H = h(runs)
            mean = h(x) · coefficients + k · alpha
            g = h(x) - Hᵀ K⁻¹ k
            var = variance (c(x, x) - kᵀ K⁻¹ k + gᵀ (Hᵀ K⁻¹ H)⁻¹ g + (nugget a(x)² if noisy else 0))

        Solve with a Cholesky factor of K, and take a negative var as 0. `matrix` has a row for
        each active input and any number of columns. A kernel of the vector d is f(|d|), or the
        product of f(|d_i|) if its name starts with "product_". f(r) is exp(-r²/2) for
        "squared_exponential"; with q = sqrt(2ν) r it is exp(-q) for "matern12", (1 + q) exp(-q)
        for "matern32", (1 + q + q²/3) exp(-q) for "matern52", and 2^(1-ν) q^ν K_ν(q) / Γ(ν) for
        "matern(ν)". Then for component i, and for output j:

            M_i = Σ weight · mean;  V_i = inflation² Σ weight · (var + (mean - M_i)²)
            output mean = offset[j] + scale[j] Σ loadings[i][j] M_i
            output std = scale[j] inflation[j] sqrt(Σ loadings[i][j]² V_i + truncation[j])
        """
        self._require_fit()
        components = [blend.to_plain() for blend in self._blends]
        for plain, blend in zip(components, self._blends, strict=True):
            for entry, member in zip(plain["members"], blend.members, strict=True):
                entry["coefficients"] = member.posterior.coefficients.tolist()
                entry["alpha"] = member.posterior.alpha.tolist()
        return {
            "format_version": _storage.FORMAT_VERSION,
            **{name.rstrip("_"): list(getattr(self, name)) for name in _LABELS},
            "bounds": self.bounds_.tolist(),
            "active": np.flatnonzero(self._active).tolist(),
            "x": _checks.to_unit(self.X_, self.bounds_)[:, self._active].tolist(),
            "components": components,
            **{name: getattr(self._basis, name).tolist() for name in ("loadings", *_PER_OUTPUT)},
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the runs and the fitted parameters to a netCDF file."""
        self._require_fit()
        by_component = np.empty((3, len(self._blends), len(self.X_)))
        for index, blend in enumerate(self._blends):
            scores = blend.members[0].posterior.y
            by_component[:, index] = scores, blend.left_out_error, blend.left_out_variance
        description = {
            "settings": self.get_params(),
            "labels": {name.rstrip("_"): getattr(self, name) for name in _LABELS},
            "components": [blend.to_plain() for blend in self._blends],
        }
        arrays = {
            "X": (("run", "input"), self.X_),
            "y": (("run", "output")[: self.y_.ndim], self.y_),
            "bounds": (("input", "end"), self.bounds_),
            "scores": (("component", "run"), by_component[0]),
            "left_out_error": (("component", "run"), by_component[1]),
            "left_out_variance": (("component", "run"), by_component[2]),
            "loadings": (("component", "output"), self._basis.loadings),
            **{name: (("output",), getattr(self._basis, name)) for name in _PER_OUTPUT},
        }
        _storage.write(path, _FORMAT, description, arrays)

    @classmethod
    @single_threaded()
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` wrote. Raises ValueError for any other file, or a newer format."""
        with _storage.reading(path, _FORMAT) as (description, arrays):
            X, bounds = arrays["X"], arrays["bounds"]
            x = np.ascontiguousarray(_checks.to_unit(X, bounds)[:, _varying(X)])
            rows = (arrays[name] for name in ("scores", "left_out_error", "left_out_variance"))
            blends = [
                Blend.from_plain(plain, x, scores.copy(), error, variance)
                for plain, scores, error, variance in zip(description["components"], *rows, strict=True)
            ]
            basis = Basis(**{name: arrays[name] for name in ("loadings", *_PER_OUTPUT)})
            labels = [description["labels"][name.rstrip("_")] for name in _LABELS]
            emulator = cls(**description["settings"])
            emulator._adopt(X, arrays["y"], bounds, labels, basis, blends)
        return emulator


def _varying(X: np.ndarray) -> np.ndarray:
    return np.ptp(X, axis=0) > 0


def _column_names(X: Any) -> list[str] | None:
    """Those of a data frame, if they are all text."""
    columns = list(getattr(X, "columns", ()))
    return columns if columns and all(isinstance(name, str) for name in columns) else None


def _refuse_conflicts(x: np.ndarray, y: np.ndarray) -> None:
    """No interpolator can pass through two values at one point."""
    _, first, group = np.unique(x.round(7), axis=0, return_index=True, return_inverse=True)
    twins = first[group.ravel()]
    conflicts = np.flatnonzero((np.abs(y - y[twins]) > 1e-4 * np.ptp(y, axis=0)).any(axis=1))
    if len(conflicts):
        raise ValueError(
            f"rows {twins[conflicts[0]]} and {conflicts[0]} of X are the same point with different outputs, "
            "which a nugget fixed so small cannot fit: use nugget='auto'"
        )
