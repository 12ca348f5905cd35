"""The profile likelihood, its analytic gradient, and its optimisation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mice._covariance import SMALLEST_NUGGET
from mice._family import Derivative, Family
from mice._posterior import Posterior, inverse_factor

_LONGEST_STEP = 2.0
_SMALLEST_VARIANCE = 1e-24  # of outputs scaled to unit variance: an exact trend leaves no residual


@dataclass(frozen=True, eq=False)
class Fit:
    """A family at parameters θ, given runs.

    With `penalised` the likelihood is the restricted one, times the family's priors; without, it
    is the paper's.
    """

    family: Family
    theta: np.ndarray
    posterior: Posterior
    derivatives: list[Derivative]
    penalised: bool

    @classmethod
    def at(cls, family: Family, theta: np.ndarray, x: np.ndarray, y: np.ndarray, penalised: bool) -> Fit:
        prior = family.covariance(theta)
        matrix, derivatives = family.differentiate(prior, x)
        posterior = Posterior(prior, family.trend, x, y, inverse_factor(matrix))
        return cls(family, theta, posterior, derivatives, penalised)

    @cached_property
    def _freedom(self) -> int:
        return degrees_of_freedom(self.posterior, restricted=self.penalised)

    @cached_property
    def variance(self) -> float:
        """σ̂²."""
        return process_variance(self.posterior, restricted=self.penalised)

    @cached_property
    def _prior_precision(self) -> np.ndarray:
        return self.penalised / np.asarray(self.family.table.spread) ** 2

    @cached_property
    def loss(self) -> float:
        """(n ln σ̂² + ln det K) / 2, with any penalty: the negative log likelihood less a constant."""
        determinant = self.posterior.log_determinant(restricted=self.penalised)
        penalty = self._prior_precision @ (self.theta - self.family.table.centre) ** 2
        return float(self._freedom * np.log(self.variance) + determinant + penalty) / 2

    @cached_property
    def _precision(self) -> np.ndarray:
        return self.posterior.precision(restricted=self.penalised)

    @cached_property
    def _pulls(self) -> np.ndarray:
        """∂K/∂θ α, of shape (n, parameters)."""
        alpha = self.posterior.alpha[:, None]
        return np.hstack([g * (sheet @ alpha) + sheet.T @ (g * alpha) for sheet, g in self.derivatives])

    @cached_property
    def _misfit_slope(self) -> np.ndarray:
        """αᵀ ∂K/∂θ α / σ̂²."""
        return self.posterior.alpha @ self._pulls / self.variance

    @cached_property
    def gradient(self) -> np.ndarray:
        """(tr(K⁻¹ ∂K/∂θ) − αᵀ ∂K/∂θ α / σ̂²) / 2, with that of any penalty."""
        traces = np.concatenate([np.vecdot(self._precision, sheet) @ g for sheet, g in self.derivatives])
        penalty = self._prior_precision * (self.theta - self.family.table.centre)
        return traces - self._misfit_slope / 2 + penalty

    @cached_property
    def curvature(self) -> np.ndarray:
        """The average information (Gilmour, Thompson and Cullis 1995): a Hessian that is never negative."""
        information = self._pulls.T @ self._precision @ self._pulls / self.variance
        information -= np.outer(self._misfit_slope, self._misfit_slope) / self._freedom
        return information / 2 + np.diag(self._prior_precision + 1e-3)

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Errors and their variances, as if θ too had been estimated without each run.

        Keeping θ flatters a family with many parameters. One Newton step from the full fit says
        how θ would move without a run, and so how that run's prediction would.
        """
        precision = self._precision
        spread = 1 / np.maximum(precision.diagonal(), 1e-12)
        error, variance = self.posterior.alpha * spread, self.variance * spread
        squeeze = np.hstack([2 * (precision * (precision @ sheet.T)) @ g for sheet, g in self.derivatives])
        error_slope = spread[:, None] * (error[:, None] * squeeze - precision @ self._pulls)
        variance_slope = spread[:, None] * squeeze - self._misfit_slope / self._freedom  # of its logarithm
        score = (error / variance)[:, None] * error_slope
        score += (1 - error**2 / variance)[:, None] * variance_slope / 2
        inverse = np.linalg.pinv(self.curvature, hermitian=True)
        leverage = np.vecdot(error_slope @ inverse, error_slope) / variance
        shift = score @ inverse / (1 - np.clip(leverage, 0, 0.5))[:, None]
        change = np.clip(np.vecdot(variance_slope, shift), -1, 1)
        return error + np.vecdot(error_slope, shift), variance * np.exp(change)


def degrees_of_freedom(posterior: Posterior, *, restricted: bool) -> int:
    return max(len(posterior.y) - restricted * len(posterior.coefficients), 1)


def process_variance(posterior: Posterior, *, restricted: bool) -> float:
    """σ̂² = (y − Hβ̂)ᵀ K⁻¹ (y − Hβ̂) / n; if restricted, over n less the number of regressors."""
    misfit = float(posterior.innovations @ posterior.innovations)
    return max(misfit / degrees_of_freedom(posterior, restricted=restricted), _SMALLEST_VARIANCE)


def maximise_likelihood(
    family: Family,
    x: np.ndarray,
    y: np.ndarray,
    start: np.ndarray | None = None,
    *,
    penalised: bool = True,
    tolerance: float = 0.02,
    steps: int = 40,
) -> Fit:
    """Damped Newton steps, until one promises less than `tolerance` of log likelihood."""
    fit = _first_fit(family, family.start() if start is None else start, x, y, penalised)
    family, limits = fit.family, fit.family.table
    damping = 0.0
    for _ in range(steps):
        gradient = fit.gradient
        free = ~np.where(gradient > 0, fit.theta <= limits.lower, fit.theta >= limits.upper)
        curvature = fit.curvature * np.outer(free, free) + np.diag(damping + ~free)
        step = np.linalg.solve(curvature, -gradient * free)
        if abs(gradient @ step) / 2 < tolerance:
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        step = np.clip(fit.theta + step, limits.lower, limits.upper) - fit.theta
        promised = -(gradient @ step + step @ fit.curvature @ step / 2)
        try:
            trial = Fit.at(family, fit.theta + step, x, y, penalised)
            gained = fit.loss - trial.loss
        except np.linalg.LinAlgError:
            gained = -np.inf
        if gained > 0:
            fit = trial
        if gained > 0.3 * abs(promised):
            damping /= 3
        else:
            damping = max(4 * damping, 1.0)
    return fit


def _first_fit(family: Family, theta: np.ndarray, x: np.ndarray, y: np.ndarray, penalised: bool) -> Fit:
    """The fit at θ, with the nugget raised as far as repeated runs make necessary."""
    for _ in range(12):
        try:
            return Fit.at(family, theta, x, y, penalised)
        except np.linalg.LinAlgError:
            if family.nugget is None:
                theta = np.append(theta[:-1], theta[-1] + np.log(10))
            else:
                family = replace(family, nugget=max(10 * family.nugget, SMALLEST_NUGGET))
    return Fit.at(family, theta, x, y, penalised)
