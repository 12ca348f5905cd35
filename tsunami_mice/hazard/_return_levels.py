"""Which probabilities are asked for, and whether a sample of a given size can answer."""

from __future__ import annotations

from typing import NamedTuple

from tsunami_mice.hazard.settings import HazardSettings

_LEAST_COUNT = 10  # samples that must lie beyond a height for it to be reported
# In a default return period: more than one slide, and no more than a map's default sample resolves.
_FEWEST_SLIDES, _MOST_SLIDES = 1.5, 400
CUSTOMARY_PERIODS = [step * 10**power for power in range(-2, 12) for step in (1, 2.5, 5)]


def resolution(samples: int) -> float:
    """The least probability that so many samples resolve."""
    return _LEAST_COUNT / samples


class ReturnLevel(NamedTuple):
    """The height that one slide passes with a given probability."""

    kind: str  # "quantile" or "return_period"
    level: float  # a probability of not being exceeded, or years
    probability: float

    def __str__(self) -> str:
        if self.kind == "quantile":
            return f"{100 * self.level:.10g}% quantile"
        return f"{self.level:,.12g}-year height"

    def why_unanswerable(self, least: float, setting: str) -> str | None:
        """Why it cannot be answered where probabilities under ``least`` are not resolved."""
        if self.probability > 1 + 1e-9:
            return f"There is no {self}: events of any size come less often than that."
        if self.probability < least * (1 - 1e-9):
            needed = round(_LEAST_COUNT / self.probability)
            return f"The {self} is left out: it needs hazard.{setting} of at least {needed:,}."
        return None


def return_levels(settings: HazardSettings, annual_rate: float | None) -> list[ReturnLevel]:
    asked = [ReturnLevel("quantile", level, 1 - level) for level in sorted(set(settings.quantiles))]
    if annual_rate is None:
        return asked
    periods = sorted(set(settings.return_periods)) or [
        years for years in CUSTOMARY_PERIODS if _FEWEST_SLIDES <= years * annual_rate <= _MOST_SLIDES
    ]
    return asked + [ReturnLevel("return_period", years, 1 / (years * annual_rate)) for years in periods]


def answerable(asked: list[ReturnLevel], least: float, setting: str) -> tuple[list[ReturnLevel], list[str]]:
    """Those that can be answered, and a note on each of the others."""
    reasons = [wanted.why_unanswerable(least, setting) for wanted in asked]
    kept = [wanted for wanted, reason in zip(asked, reasons, strict=True) if not reason]
    return kept, list(filter(None, reasons))
