"""From observed values to the posterior of an emulator's inputs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import emcee
import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, softmax

from mice import Emulator
from tsunami_mice.hazard._population import Population, pick, sobol_points

_CANDIDATES = 8192  # drawn from the prior, from which the walkers start
_WALKERS, _WALKERS_PER_INPUT = 128, 8
_STEPS_AT_A_STAGE, _MOST_STAGES = 15, 60  # while the likelihood is brought in by degrees
_STRIDES = {None: 0.45, 0.25: 0.45, 1.0: 0.1}  # as shares of those differences, and how often each is tried
_FIRST_STEPS = 200
_CORRELATION_TIMES = 30  # that the chains must last, less their first quarter
_MISFIT = 0.001  # the chance of so poor a best fit, under which no scenario fits
# A posterior presses on an edge if this share of it, and so many times the prior's, lies so near.
_PRESSING, _TIMES_THE_PRIOR, _NEAR = 0.2, 3.0, 0.05


class Observations(NamedTuple):
    outputs: list[str]
    values: np.ndarray
    sds: np.ndarray  # with any error of the model


class _Fit:
    """The errors of the record, the model and the emulator are normal, and independent between outputs."""

    def __init__(self, emulator: Emulator, observed: Observations) -> None:
        self._emulator = emulator.select([emulator.output_names_.index(name) for name in observed.outputs])
        self._observed = observed
        spread = np.nanmax(self._emulator.y_, axis=0) - np.nanmin(self._emulator.y_, axis=0)
        # At a run itself the emulator is exact, which with an exact record would leave no variance at all.
        self._variances = observed.sds**2 + (1e-6 * np.where(spread > 0, spread, 1)) ** 2

    def misfits(self, scenarios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(scenarios, outputs) in standard deviations, and those deviations."""
        mean, std = self._emulator.predict(scenarios, return_std=True)
        sds = np.sqrt(self._variances + std**2)
        return (mean - self._observed.values) / sds, sds

    def log_likelihood(self, scenarios: np.ndarray) -> np.ndarray:
        misfits, sds = self.misfits(scenarios)
        return -np.sum(misfits**2 / 2 + np.log(sds), axis=1)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Inferred:
    draws: np.ndarray  # (draws, inputs), equally weighted
    prior: np.ndarray  # likewise
    convergence: str
    doubts: list[str]


def _effective(log_weights: np.ndarray) -> float:
    return float(1 / np.sum(softmax(log_weights) ** 2))


class _Sampler:
    """It walks in the unit cube of the prior's quantiles, where the prior is uniform."""

    def __init__(self, fit: _Fit, population: Population, seed: int) -> None:
        self._fit, self._population, self._free = fit, population, population.free
        self._seed, self._rng = seed, np.random.default_rng(seed)
        self._walkers = max(_WALKERS, _WALKERS_PER_INPUT * len(self._free))

    def scenarios(self, points: np.ndarray) -> np.ndarray:
        cube = np.zeros((len(points), len(self._population.names)))
        cube[:, self._free] = points
        return self._population.place(cube)

    def _log_density(self, points: np.ndarray, power: float = 1.0) -> np.ndarray:
        inside, found = ((points > 0) & (points < 1)).all(axis=1), np.full(len(points), -np.inf)
        if inside.any():
            found[inside] = power * self._fit.log_likelihood(self.scenarios(points[inside]))
        return found

    def _ensemble(self, power: float) -> emcee.EnsembleSampler:
        # Whole differences between walkers carry one from mode to mode, and short ones along a bent ridge.
        moves = [(emcee.moves.DEMove(gamma0=length), share) for length, share in _STRIDES.items()]
        ensemble = emcee.EnsembleSampler(
            self._walkers, len(self._free), self._log_density, None, moves, [power], vectorize=True
        )
        ensemble.random_state = np.random.MT19937(self._rng.integers(2**32)).state
        return ensemble

    def _start(self) -> np.ndarray:
        """Brings the likelihood in by degrees, so that each mode keeps its share and strands no walker."""
        points, power = sobol_points(_CANDIDATES, len(self._free), self._seed), 0.0
        for _ in range(_MOST_STAGES):
            fits, wanted = self._log_density(points), min(len(points) / 2, 2 * self._walkers)
            step = 1 - power
            if _effective(step * fits) < wanted:
                step = brentq(lambda trial: _effective(trial * fits) - wanted, 0, step, xtol=1e-15)  # noqa: B023
            power = 1.0 if step == 1 - power else power + step
            levels = (np.arange(self._walkers) + self._rng.random()) / self._walkers
            points = self._rng.permutation(points[pick(softmax(step * fits), levels)])
            ensemble = self._ensemble(power)
            points = ensemble.run_mcmc(points, _STEPS_AT_A_STAGE, skip_initial_state_check=True).coords
            if power == 1:
                break
        return points

    def run(self, count: int, most_steps: int) -> tuple[np.ndarray, str, list[str]]:
        ensemble, state, steps = self._ensemble(1.0), self._start(), min(_FIRST_STEPS, most_steps)
        while True:
            state = ensemble.run_mcmc(state, steps, skip_initial_state_check=True)
            chain = ensemble.get_chain(discard=ensemble.iteration // 4)
            with np.errstate(all="ignore"):  # a walker that never moved has no correlation time
                time = float(
                    np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0), nan=len(chain)).max()
                )
            time = max(time, 1.0)
            has_settled = len(chain) >= _CORRELATION_TIMES * time
            if (
                has_settled and len(chain) * self._walkers >= count * time
            ) or ensemble.iteration >= most_steps:
                break
            steps = min(ensemble.iteration // 2, most_steps - ensemble.iteration)
        points = chain.reshape(-1, len(self._free))
        words = (
            f"{self._walkers} walkers took {ensemble.iteration:,} steps, of which "
            f"{ensemble.acceptance_fraction.mean():.0%} were accepted. The longest correlation time is "
            f"{time:.0f} steps, so they are worth {len(points) / time:,.0f} independent draws."
        )
        doubt = (
            f"the chains have not converged: they last {len(chain) / time:.0f} correlation times, and need "
            f"{_CORRELATION_TIMES}. Raise --max-steps"
        )
        kept = points[self._rng.choice(len(points), count, replace=count > len(points))]
        return (
            self.scenarios(kept),
            f"{'Converged' if has_settled else 'Not converged'}: {words}",
            [doubt] * (not has_settled),
        )


def _from_a_table(
    fit: _Fit, population: Population, count: int, seed: int
) -> tuple[np.ndarray, str, list[str]]:
    scenarios, weights = population.weighted(count, seed)
    log_weights = np.log(weights) + fit.log_likelihood(scenarios)
    rows = np.random.default_rng(seed).permutation(
        pick(softmax(log_weights), (np.arange(count) + 0.5) / count)
    )
    counting = _effective(log_weights)
    words = f"Exact: each of the {len(weights):,} scenarios was weighed, and about {counting:.3g} count."
    return scenarios[rows], words, []


def _misfit(fit: _Fit, observed: Observations, scenarios: np.ndarray) -> Iterator[str]:
    misfits = fit.misfits(scenarios)[0]
    best = misfits[np.sum(misfits**2, axis=1).argmin()]
    if chdtrc(len(best), best @ best) < _MISFIT:
        worst = int(np.abs(best).argmax())
        side = "high" if best[worst] > 0 else "low"
        yield (
            f"no scenario in the box fits the records: the best leaves χ² = {best @ best:.3g} for "
            f"{len(best)} values, and is {abs(best[worst]):.2g} standard deviations too {side} at "
            f"{observed.outputs[worst]}. The draws are only the least bad. Check the records' units and "
            "errors, widen the ranges, or give --model-error"
        )


def _edges(population: Population, draws: np.ndarray, prior: np.ndarray) -> Iterator[str]:
    for column, (name, box) in enumerate(population.box.items()):
        # A prior may be narrower than the box.
        low, high = prior[:, column].min(), prior[:, column].max()
        for side, edge in (("low", low), ("high", high)) if high > low else ():
            after, before = (
                np.mean(np.abs(one[:, column] - edge) <= _NEAR * (high - low)) for one in (draws, prior)
            )
            if after > max(_PRESSING, _TIMES_THE_PRIOR * before):
                whose = "range" if abs(edge - getattr(box, side)) < _NEAR * (box.high - box.low) else "prior"
                yield (
                    f"the posterior presses on the {side} edge of the {whose} of {name}, {edge:.4g}: "
                    f"{after:.0%} of it lies by that edge, so the true value may lie beyond"
                )


def infer(
    emulator: Emulator, population: Population, observed: Observations, count: int, most_steps: int, seed: int
) -> Inferred:
    fit, prior = _Fit(emulator, observed), population.sample(_CANDIDATES, seed)
    if population.is_discrete:
        draws, convergence, doubts = _from_a_table(fit, population, count, seed)
    else:
        draws, convergence, doubts = _Sampler(fit, population, seed).run(count, most_steps)
    doubts += [*_misfit(fit, observed, np.vstack([draws, prior])), *_edges(population, draws, prior)]
    return Inferred(draws, prior, convergence, doubts)
