"""Choosing and weighting covariance families by how well they predict runs left out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mice._blend import Blend, Member
from mice._likelihood import Fit, maximise_likelihood, process_variance
from mice._posterior import Posterior, regressors
from mice._recipe import MEDIUM, SMOOTH, Recipe


def supports_linear_trend(x: np.ndarray) -> bool:
    """Whether the runs determine a plane, with two to spare."""
    singular = np.linalg.svd(regressors("linear", x), compute_uv=False)
    return len(x) >= x.shape[1] + 3 and bool(singular[-1] > 1e-6 * singular[0])


def fit_blend(recipe: Recipe, x: np.ndarray, y: np.ndarray, *, thorough: bool = True) -> Blend:
    """Emulate y (n,), scaled to unit variance, at x (n, p) in the unit cube."""
    if recipe.lengthscales is not None:
        posterior = Posterior.given(recipe.covariance(recipe.lengthscales), recipe.trend or "constant", x, y)
        return _plug_in(posterior, recipe)
    if recipe.kernel and recipe.trend and not recipe.calibrate:
        fit = maximise_likelihood(recipe.family(x.shape[1]), x, y, penalised=False, tolerance=1e-3)
        return _plug_in(fit.posterior, recipe)
    kernels = [recipe.kernel] if recipe.kernel else [MEDIUM, SMOOTH]
    fits = [maximise_likelihood(recipe.family(x.shape[1], kernel), x, y) for kernel in kernels]
    return _combine(fits, recipe)


def _plug_in(posterior: Posterior, recipe: Recipe) -> Blend:
    posterior = Posterior.given(posterior.prior, posterior.trend, posterior.x, posterior.y)
    variance = process_variance(posterior, restricted=recipe.calibrate)
    spread = posterior.left_out_variance()
    error = posterior.alpha * spread
    return Blend((Member(posterior, variance, noisy=recipe.nugget is None),), 1.0, error, variance * spread)


def _combine(fits: list[Fit], recipe: Recipe) -> Blend:
    fit = min(fits, key=lambda fit: fit.loss)
    error, variance = fit.leave_one_out()
    inflation = float(np.sqrt(np.mean(error**2 / variance)))
    blend = _plug_in(fit.posterior, recipe)
    return replace(
        blend, inflation=inflation, left_out_error=error, left_out_variance=variance * inflation**2
    )
