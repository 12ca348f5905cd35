"""A tide that is added to the heights afterwards, as if the wave did not depend on it."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.hazard._combination.tree import Tree
from tsunami_mice.hazard._marginals import Fixed
from tsunami_mice.settings import Input

LIMITS = (
    "The tide is added afterwards to heights at sea. That takes the wave to be the same at any tide, and the "
    "tide to stand still while the waves last, which understates the highest water of a long train. Maps, "
    "losses and depths on land have no tide; for those, make coast.tide an input of each study."
)
_STEPS, _TAIL = 600, 1e-7  # between the tides that are passed with that chance, and with all but that
_NO_RANGE = Input(np.nan, np.nan)


class Tide:
    def __init__(self, marginal: Any) -> None:
        if isinstance(marginal, Fixed):
            self._levels, self._chances = np.array([marginal.value]), np.ones(1)
        else:
            try:
                law = marginal.law(_NO_RANGE)
                edges = np.linspace(law.ppf(_TAIL), law.isf(_TAIL), _STEPS + 1)
            except ValueError as error:
                edges = np.array([np.nan])
                if "nan" not in str(error):
                    raise UserError(f"tide: {error}") from None
            if not np.isfinite(edges).all():
                raise UserError(
                    "tide: give its low and high, since there is no input's range to take them from"
                )
            self._levels, self._chances = (edges[1:] + edges[:-1]) / 2, np.diff(law.cdf(edges))
            self._chances /= self._chances.sum()
        self.lowest, self.highest = float(self._levels[0]), float(self._levels[-1])
        self.median = float(self._levels[np.searchsorted(np.cumsum(self._chances), 0.5)])

    @classmethod
    def suiting(cls, marginal: Any, tree: Tree, name: str, units: str, notes: list[str]) -> Tide | None:
        """None if there is none, or with a note if the output is no height at sea."""
        if marginal is None:
            return None
        tide = cls(marginal)
        for branch in tree.branches:
            if "tide" in branch.emulator.input_names_:
                raise UserError(f"tide: {branch} has the tide as an input, so it would count twice")
        was_dry = any(branch.least_run(name) == 0 for branch in tree.branches)
        if units in ("m", "") and not name.startswith("drawdown") and not was_dry:
            return tide
        notes.append(f"{name} has no tide added, since it is no height at sea, or was dry in some runs.")
        return None

    def mixing(self, marks: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """(marks, heights): takes a curve at ``marks`` to that with the tide at ``heights``."""
        places = np.interp(heights - self._levels[:, None], marks, np.arange(len(marks)))
        before = np.minimum(places.astype(int), len(marks) - 2)
        matrix, columns = np.zeros((len(marks), len(heights))), np.arange(len(heights))
        np.add.at(matrix, (before, columns), self._chances[:, None] * (1 - places + before))
        np.add.at(matrix, (before + 1, columns), self._chances[:, None] * (places - before))
        return matrix
