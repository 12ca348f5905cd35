"""Numbers as a reader wants them."""

from __future__ import annotations

import math

from tsunami_mice.progress import two_figures


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, with an exponent only for the very large and very small."""
    if value is None:
        return "–"
    if not value:
        return "0"
    exponent = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    text = f"{value:,.{max(digits - 1 - exponent, 0)}f}" if -5 <= exponent < 9 else f"{value:.{digits - 1}e}"
    return text.replace("-", "−")


def within(value: float | None, low: float, high: float) -> str:
    """With digits enough to tell apart values from ``low`` to ``high``, however far they lie from zero."""
    size = max(abs(low), abs(high))
    return number(value, 3 + min(max(int(math.log10(size / (high - low))), 0), 9) if high > low else 6)


def percent(fraction: float, digits: int = 2) -> str:
    if fraction in (0, 1):
        return f"{fraction:.0%}"
    if fraction < 1e-7:
        return "<0.00001%"
    # Rounding must not make a near certainty into a certainty.
    nines = math.floor(-math.log10(1 - fraction)) + 1 if 0.99 < fraction < 1 else 0
    return ">99.999%" if nines > 5 else number(100 * fraction, max(digits, nines)) + "%"


def rough(value: float) -> str:
    """Two significant digits, for odds and return periods."""
    return f"{two_figures(value):,.9g}"


def odds(probability: float) -> str:
    return (
        percent(probability)
        if probability > 0.1001 or probability < 1e-12
        else f"1 in {rough(1 / probability)}"
    )


def duration(seconds: float) -> str:
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{number(seconds / length)} {unit}"
    return f"{number(seconds, 3 if seconds >= 1 else 2)} s"


def one(noun: str) -> str:
    return f"{'an' if noun[:1] in 'aeiou' else 'a'} {noun}"


def three(value: float | None) -> str:
    """Three significant digits, also of a large number."""
    return number(value and float(f"{value:.3g}"))
