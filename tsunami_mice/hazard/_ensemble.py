"""An output's distribution over the slides to come, once for each function drawn from the posterior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

_STRATA = 8192  # neighbours then differ by well under 1% in probability
_WHOLE_TAIL = 512  # so many of the highest scenarios, and of the lowest, each stand for themselves
_BLOCKS = 16  # of the sample, whose spread gives the error of sampling
_BISECTIONS = 30  # narrow a height to a billionth of the draws' spread


class Band(NamedTuple):
    """An estimate and its 95% interval, which always holds it."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def around(cls, value: np.ndarray, draws: np.ndarray) -> Band:
        # Weibull's positions leave 2.5% of new draws beyond each end, however few there are here.
        low, high = np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")
        return cls(value, np.minimum(low, value), np.maximum(high, value))

    def as_json(self) -> dict[str, list[float]]:
        return {name: part.tolist() for name, part in self._asdict().items()}


class Strata(NamedTuple):
    """A few thousand scenarios that stand for many, the tails in the finest detail."""

    chosen: np.ndarray  # (strata,) indices of scenarios
    weights: np.ndarray  # (blocks, strata): what each block of the sample puts in each stratum


def stratify(predicted: np.ndarray, weights: np.ndarray) -> Strata:
    """Ranks scenarios by height, and keeps one from each of a series of slices of equal log-odds.

    Every probability, however small, is then found to the same relative precision, and posterior
    draws cost the same for a million samples as for ten thousand.
    """
    count = len(predicted)
    order = np.argsort(-predicted, kind="stable")
    cumulative = np.cumsum(weights[order])
    starts = np.arange(min(count, _STRATA))
    if count > _STRATA:
        tails = np.r_[: _WHOLE_TAIL + 1, count - _WHOLE_TAIL : count]
        first, last = logit(np.clip(cumulative[[_WHOLE_TAIL, -_WHOLE_TAIL - 1]], 1e-12, 1 - 1e-6))
        edges = expit(np.linspace(first, last, _STRATA - len(tails)))
        starts = np.union1d(tails, np.searchsorted(cumulative, edges).clip(max=count - 1))
    ends = np.append(starts[1:], count)
    middles = (cumulative[starts] - weights[order[starts]] + cumulative[ends - 1]) / 2
    chosen = order[np.clip(np.searchsorted(cumulative, middles), starts, ends - 1)]
    cell = (order * _BLOCKS // count) * len(starts) + np.repeat(np.arange(len(starts)), ends - starts)
    return Strata(chosen, np.bincount(cell, weights[order], _BLOCKS * len(starts)).reshape(_BLOCKS, -1))


def resampled_weights(strata: Strata, draws: int, seed: int) -> np.ndarray:
    """Weights (draws, strata) from a Bayesian bootstrap of the sample's blocks: its error joins the band."""
    shares = np.random.default_rng(seed).dirichlet(np.ones(_BLOCKS), draws)
    # Each block has exactly its due on average, so the estimate itself gains no noise.
    shares /= shares.mean(axis=0)
    weights = shares @ strata.weights
    return weights / weights.sum(axis=1, keepdims=True)


class Ensemble:
    """``heights`` is (draws, scenarios); ``weights`` broadcasts to it, and sums to 1 along each draw."""

    def __init__(self, heights: np.ndarray, weights: np.ndarray) -> None:
        order = np.argsort(heights, axis=1)
        self._heights = np.take_along_axis(heights, order, axis=1)
        ranked = np.take_along_axis(np.broadcast_to(weights, heights.shape), order, axis=1)
        # Summed from the top, so that small probabilities keep their digits.
        self._tail = np.pad(np.cumsum(ranked[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        self._tail /= self._tail[:, :1]

    def exceedances(self, heights: np.ndarray) -> np.ndarray:
        draws = zip(self._heights, self._tail, strict=True)
        return np.array([tail[np.searchsorted(ranked, heights, side="right")] for ranked, tail in draws])

    def exceedance(self, heights: np.ndarray) -> Band:
        """The probability that one slide passes each height: the posterior mean, or "mean hazard"."""
        draws = self.exceedances(heights)
        return Band.around(draws.mean(axis=0), draws)

    def height(self, probabilities: np.ndarray) -> Band:
        """The least height that is passed with no more than each probability: the inverse of the curve."""
        allowed = probabilities * (1 + 1e-9)
        draws = np.array(
            [
                ranked[np.minimum(np.searchsorted(-tail[1:], -allowed), len(ranked) - 1)]
                for ranked, tail in zip(self._heights, self._tail, strict=True)
            ]
        )
        low, high = draws.min(axis=0), draws.max(axis=0)
        # A step in the curve, as at dry land's 0, is met exactly.
        high = np.where(self.exceedances(low).mean(axis=0) > allowed, high, low)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_low = self.exceedances(middle).mean(axis=0) > allowed
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return Band.around(high, draws)


def sampling_errors(heights: np.ndarray, weights: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Half the 95% band that the height at each probability has from ``weights`` (draws, scenarios) alone."""
    order = np.argsort(-heights)
    tails = np.cumsum(np.atleast_2d(weights)[:, order], axis=1)
    draws = heights[
        order[np.array([np.searchsorted(tail, probabilities) for tail in tails]).clip(max=len(order) - 1)]
    ]
    return np.ptp(np.quantile(draws, [0.025, 0.975], axis=0), axis=0) / 2
