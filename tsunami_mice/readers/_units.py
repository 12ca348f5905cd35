"""Units, as the headers of tables and the attributes of grids spell them."""

from __future__ import annotations

import re

_METRES = {
    r"m|met(re|er)s?": 1.0,
    r"km|kilomet(re|er)s?": 1000.0,
    r"cm|centimet(re|er)s?": 0.01,
    r"mm|millimet(re|er)s?": 0.001,
    r"ft|feet|foot": 0.3048,
    r"us[ _-]?(survey[ _-]?)?(ft|feet|foot)|ftus": 1200 / 3937,
    r"fm|fathoms?": 1.8288,
}
_OTHERS = (
    r"°[ne]?|deg(rees?)?([ _](n|e|north|east))?",
    r"rad(ians?)?",
    r"s|sec(onds?)?",
    r"min(utes?)?",
    r"h|hr|hours?",
    r"m/s(ec)?|m s\^?-1",
    r"km/h|kph",
    r"kn|kts?|knots?",
    r"%|percent",
)


def metres_in(unit: str) -> float | None:
    """``"feet"`` and ``"m above sea level"`` give 0.3048 and 1; what is no length gives None."""
    for pattern, metres in _METRES.items():
        if re.match(rf"({pattern})(?![a-z])", unit.strip().lower()):
            return metres
    return None


def _recognise(unit: str) -> str | None:
    return next((known for known in (*_METRES, *_OTHERS) if re.fullmatch(known, unit.strip().lower())), None)


def units_conflict(given: str, needed: str) -> bool:
    """Only known units can conflict: brackets after a name may just as well hold a remark."""
    first, second = _recognise(given), _recognise(needed)
    return first != second and first is not None and (second is not None or first.startswith("%"))
