"""Arrival times. A wave may never come, and "never" is no number that could be emulated or averaged.

So the output is the lead: how long before the end of the run the wave arrives. That is 0 for a wave that does
not, which an emulator takes as it does dry land: as "not above zero". Tables show the time beside it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

LEAD, ARRIVAL = "lead_", "arrival_time_"  # with which their names begin


def lead_units(end_time: float) -> str:
    """They carry the end, so that an emulator's file is enough to give the times back."""
    return f"s before {end_time:.10g} s"


def end_of(units: str) -> float | None:
    """None for any output but a lead."""
    found = re.fullmatch(r"s before (\S+) s", units)
    return float(found[1]) if found else None


def arrival_name(lead: str) -> str:
    return ARRIVAL + lead.removeprefix(LEAD)


def emulated_name(name: str, offered: Iterable[str]) -> str:
    """To ask for an arrival time is to ask for its lead."""
    lead, offered = LEAD + name.removeprefix(ARRIVAL), set(offered)
    return lead if name.startswith(ARRIVAL) and name not in offered and lead in offered else name


def arrivals(leads: np.ndarray, end_time: float) -> np.ndarray:
    """NaN for never."""
    return np.where(leads > 0, np.maximum(end_time - leads, 0), np.nan)


def columns(units: Mapping[str, str]) -> list[str]:
    """Of a table of runs with these outputs."""
    return [*units, *(arrival_name(name) for name in units if end_of(units[name]))]


def cells(values: Mapping[str, float], units: Mapping[str, str]) -> list[float | None]:
    """One run's, with None for never."""
    ends = {name: end for name in units if (end := end_of(units[name]))}
    times = [end - values[name] if values[name] > 0 else None for name, end in ends.items()]
    return [*(values[name] for name in units), *times]
