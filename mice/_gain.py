"""The factor ρ in fine = ρ · coarse + correction."""

from __future__ import annotations

import numpy as np

from mice._basis import MOST_SEPARATE, principal_scores, standardise
from mice._family import Family, Part
from mice._likelihood import Fit, maximise_likelihood
from mice._recipe import MEDIUM

_MOST_RUNS = 200
_PASSES = 8


def leading_scores(y: np.ndarray) -> np.ndarray:
    """The outputs (n, m) that vary, standardised; of many, their leading principal components."""
    scaled, _, scale = standardise(y)
    if np.count_nonzero(scale) <= MOST_SEPARATE:
        return scaled[:, scale > 0]
    return principal_scores(scaled @ scaled.T, MOST_SEPARATE // 2)[0]


def estimate_gain(x: np.ndarray, coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """ρ (m,) for outputs (n, m) at x (n, p): one each if they are few, and one for a whole series or map."""
    rows = np.random.default_rng(0).permutation(len(x))[:_MOST_RUNS]
    x, (below, _, below_scale), (above, _, scale) = (
        x[rows],
        standardise(coarse[rows]),
        standardise(fine[rows]),
    )
    shared = np.flatnonzero((scale > 0) & (below_scale > 0))
    gain = np.where(scale > 0, 1.0, 0.0) * (below_scale > 0)
    for group in [shared] if len(shared) > MOST_SEPARATE else shared[:, None]:
        size = scale[group].max()
        pair = below[:, group] * below_scale[group] / size, above[:, group] * scale[group] / size
        gain[group] = _common_gain(x, *pair)
    return gain


def _common_gain(x: np.ndarray, coarse: np.ndarray, fine: np.ndarray) -> float:
    """Generalised least squares, in turn with the correction's likelihood.

    Ordinary least squares would take for ρ whatever trend the correction shares with the coarse level.
    """
    gain = float(np.vdot(coarse, fine) / np.vdot(coarse, coarse))
    fit: Fit | None = None
    for _ in range(_PASSES):
        rest = fine - gain * coarse
        if np.abs(rest).max() < 1e-12:
            break
        leading = principal_scores(rest @ rest.T, 1)[0][:, 0]
        fit = maximise_likelihood(Family(x.shape[1], (Part(MEDIUM),)), x, leading, fit and fit.theta)
        weighted = fit.posterior.precision() @ coarse
        gain = float(np.vdot(weighted, fine) / np.vdot(weighted, coarse))
    return gain
