"""Uneven slip from a few numbers: the Karhunen-Loève modes of its logarithm (LeVeque et al., 2016)."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Count, Positive, Settings

_MOST_SOLVED = 600  # subfaults. The modes of more are found on a sample, and carried to the rest.
_NO_VARIANCE = 1e-10  # of the first mode's


class RandomSlip(Settings):
    """Inputs mode_1, mode_2, … move the slip about and keep the moment. Each is a standard normal."""

    modes: Annotated[Count, Field(le=30)]
    variation: Annotated[Positive, Field(le=2)] = 0.5
    """The standard deviation of a subfault's slip over its mean, were all modes kept."""
    correlation: Annotated[Positive, Field(le=10)] = 0.4
    """The distance over which slip is alike, as a share of the fault's length and of its width."""
    limit: Annotated[Positive, Field(le=6)] = 3.0
    """Each input runs from minus this to plus this."""

    @property
    def names(self) -> list[str]:
        return [f"mode_{number}" for number in range(1, self.modes + 1)]

    def shapes(self, places: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, float]:
        """(subfaults, modes) what each adds to the slip's logarithm, and the share of the variance they hold.

        ``places`` (subfaults, 2) are in shares of the fault. A change that is the same everywhere would be
        undone by keeping the moment, so it is taken out first, and no input is spent on it.
        """
        slipping = np.flatnonzero(moments > 0)
        solved = np.sort(np.random.default_rng(0).permutation(slipping)[:_MOST_SOLVED])
        weights = moments[solved] / moments[solved].sum()
        distances = np.hypot(*(axis[:, None] - axis[solved] for axis in places.T))
        covariance = np.log1p(self.variation**2 * np.exp(-distances / self.correlation))
        covariance -= weights @ covariance[solved]
        covariance -= (covariance @ weights)[:, None]
        roots = np.sqrt(weights)
        variances, vectors = np.linalg.eigh(roots[:, None] * covariance[solved] * roots)
        leading, vectors = variances[::-1][: self.modes], vectors[:, ::-1][:, : self.modes]
        if len(solved) <= self.modes or leading[-1] < _NO_VARIANCE * leading[0]:
            raise UserError(
                f"coast.earthquake.random_slip: {self.modes} modes are too many for {len(solved)} subfaults"
            )
        shapes = covariance @ (roots[:, None] * vectors) / np.sqrt(leading)
        # A mode's sign is arbitrary. This one rule has none of a fault's symmetries, so all machines agree.
        leaning = (weights * np.exp(places[solved] @ [math.pi, math.e])) @ shapes[solved]
        return shapes * np.sign(leaning), float(leading.sum() / variances.sum())
