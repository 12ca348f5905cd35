"""One output's annual rates of exceedance, over all the sources."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from tsunami_mice.emulation.saved import output_units
from tsunami_mice.errors import UserError
from tsunami_mice.hazard._combination.settings import Combination
from tsunami_mice.hazard._combination.tide import Tide
from tsunami_mice.hazard._combination.tree import Branch, Tree, fractile_name, levels_at
from tsunami_mice.hazard._ensemble import Band
from tsunami_mice.hazard._output import OutputHazard, Sample
from tsunami_mice.hazard._return_levels import resolution
from tsunami_mice.hazard._round_heights import curve_heights, round_thresholds

_LANDMARKS = expit(np.linspace(-14, 9, 400))  # probabilities, at whose heights the curves are worked out
_MOST_HEIGHTS = 1500
_SCENARIOS_LISTED = 10
_BAND_IN_SDS = float(ndtri(0.975))


def _hazard(branch: Branch, name: str) -> OutputHazard:
    settings, population = branch.settings, branch.population
    least = 0.0 if population.is_discrete else resolution(settings.samples)
    sample = Sample(population, *population.weighted(settings.samples, settings.seed), least)
    return OutputHazard(branch.emulator, name, sample, settings)


def _estimate_and_draws(hazard: OutputHazard, heights: np.ndarray, seed: int) -> np.ndarray:
    """(1 + draws, heights). The draws keep their order at each height, and are spread over its whole band.

    That band is wider than the posterior's own where the runs are too few to trust it.
    """
    (value, low, high), drawn = hazard.band(heights), hazard.drawn(heights)
    shuffled = np.random.default_rng(seed).permutation(len(drawn))  # which settles ties
    ranks = drawn[shuffled].argsort(axis=0, kind="stable").argsort(axis=0)
    scores = ndtri((ranks + 1) / (len(drawn) + 1)) / _BAND_IN_SDS
    return np.vstack([value, np.clip(value + scores * np.where(scores < 0, value - low, high - value), 0, 1)])


def _units(tree: Tree, name: str) -> str:
    given = {output_units(branch.emulator)[name] for branch in tree.branches} - {""}
    if len(given) > 1:
        raise UserError(f"the sources give {name} in different units: {' and '.join(sorted(given))}")
    return given.pop() if given else ""


class Curves:
    def __init__(self, tree: Tree, name: str, settings: Combination) -> None:
        self._tree, self._name, self._settings, self.units = tree, name, settings, _units(tree, name)
        distinct = {branch.events: branch for branch in tree.branches}
        hazards = {events: _hazard(branch, name) for events, branch in distinct.items()}
        self._hazards = [hazards[branch.events] for branch in tree.branches]
        self.notes: list[str] = []
        self.caveats: list[str] = []
        for events, hazard in hazards.items():
            hazard.bounded([])
            self.caveats += [f"{distinct[events]}: {caveat}" for caveat in hazard.caveats]
        self._tide = Tide.suiting(settings.tide, tree, name, self.units, self.notes)
        marks = np.unique(np.concatenate([hazard.landmarks(_LANDMARKS) for hazard in hazards.values()]))
        marks = marks[np.unique(np.linspace(0, len(marks) - 1, _MOST_HEIGHTS).round().astype(int))]
        # Just under the lowest, every event passes.
        self._grid = self._marks = np.r_[marks[0] - 1e-9 * (1 + abs(marks[0])), marks]
        self._on_marks = self._without_tide(self._marks)
        if self._tide:
            self._grid = np.linspace(
                marks[0] + self._tide.lowest, marks[-1] + self._tide.highest, _MOST_HEIGHTS
            )
            self._grid = np.union1d(self._grid, marks + self._tide.median)
        self._on_grid = self._rates(self._grid) if self._tide else self._on_marks

    def _without_tide(self, heights: np.ndarray) -> np.ndarray:
        found: dict[OutputHazard, np.ndarray] = {}
        for branch, hazard in zip(self._tree.branches, self._hazards, strict=True):
            if hazard not in found:
                found[hazard] = _estimate_and_draws(hazard, heights, branch.settings.seed)
        return self._tree.rates[:, None, None] * np.array([found[hazard] for hazard in self._hazards])

    def _rates(self, heights: np.ndarray) -> np.ndarray:
        """(branches, 1 + draws, heights)"""
        if self._tide:
            return self._on_marks @ self._tide.mixing(self._marks, heights)  # type: ignore[no-any-return]
        return self._without_tide(heights)

    def _totals(self, rates: np.ndarray) -> dict[str, np.ndarray]:
        """The emulators' band is that of the mean over branches, and the fractiles are of their estimates."""
        mean, levels = np.tensordot(self._tree.weights, rates, 1), self._settings.fractiles
        fractiles = zip(map(fractile_name, levels), self._tree.fractiles(rates[:, 0], levels), strict=True)
        return {**Band.around(mean[0], mean[1:])._asdict(), **dict(fractiles)}

    def _rows(self, heights: np.ndarray) -> Iterator[dict[str, Any]]:
        rates = self._rates(heights)
        totals, weighted = self._totals(rates), self._tree.weights[:, None] * rates[:, 0]
        for index, height in enumerate(heights.tolist()):
            figures = {key: float(values[index]) for key, values in totals.items()}
            rate = figures.pop("value")
            own = {name: float(weighted[at, index].sum()) for name, at in self._tree.sources.items()}
            yield {
                "height": height,
                "annual_rate": rate,
                **figures,
                "return_period": 1 / rate if rate > 1e-200 else None,
                "sources": {
                    name: {"annual_rate": part, "share": part / rate if rate else None}
                    for name, part in own.items()
                },
                "branches": weighted[:, index].tolist(),
            }

    def _likeliest(self, row: dict[str, Any]) -> list[dict[str, Any]]:
        height, found = row["height"] - (self._tide.median if self._tide else 0), []
        alike: dict[tuple[str, OutputHazard], list[tuple[str, float]]] = {}
        for branch, hazard, rate in zip(self._tree.branches, self._hazards, row["branches"], strict=True):
            alike.setdefault((branch.source, hazard), []).append((branch.name, rate))
        for (source, hazard), members in alike.items():
            names, rates = zip(*members, strict=True)
            for scenario in hazard.likeliest(height)["scenarios"] if sum(rates) else ():
                share = scenario["share"] * sum(rates) / row["annual_rate"]
                found.append({"source": source, "branch": ", ".join(names), **scenario, "share": share})
        return sorted(found, key=lambda scenario: -scenario["share"])[:_SCENARIOS_LISTED]

    def assess(self, periods: list[float]) -> dict[str, Any]:
        totals, total = self._totals(self._on_grid), self._tree.annual_rate
        least = max(self._tree.least_rate(self._settings.samples), 1e-6 * total)
        waits = [1 / (share * total) for share in (0.999, 0.5, 0.1, 0.01)]
        marks = levels_at(self._grid, totals["value"], [*waits, 1 / least])
        marks = np.round(np.minimum(marks, self._grid[-1]), 8)
        named = self._settings.thresholds_of(self._name)
        thresholds = list(self._rows(np.array(named or round_thresholds(marks[1:4]))))
        self.notes += [
            f"{self._name} passes {row['height']:g} in too few samples to estimate the rate; "
            "go by the top of its band."
            for row in thresholds
            if row["annual_rate"] < self._tree.least_rate(self._settings.samples)
        ]
        # A band's top need not fall with height, so the last crossing counts.
        falling = {key: np.maximum.accumulate(rates[::-1])[::-1] for key, rates in totals.items()}
        found = {
            key: np.round(levels_at(self._grid, rates, periods), 8) + 0.0 for key, rates in falling.items()
        }
        found = {"height": found.pop("value"), **found}
        heights = curve_heights(marks[0], marks[-1])
        # An emulator's tail may dip under 0 where no run does, as with an area.
        is_signed = self._tide or any(branch.least_run(self._name) < 0 for branch in self._tree.branches)
        heights = heights if is_signed and marks[0] < 0 else heights[heights >= 0]
        return {
            "units": self.units,
            "thresholds": [row | {"likeliest": self._likeliest(row)} for row in thresholds],
            "return_periods": [
                {"return_period": years, **{key: finite(levels[index]) for key, levels in found.items()}}
                for index, years in enumerate(periods)
            ],
            "curve": list(self._rows(heights)),
        }


def finite(value: float) -> float | None:
    """None stands for no upper limit."""
    return float(value) if np.isfinite(value) else None
