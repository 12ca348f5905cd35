"""Numbers that a pattern finds in a log."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers._program.fortran import NOT_FINITE, NUMBER, read_text, to_float
from tsunami_mice.readers._program.selection import Record, Selection, in_seconds

_NUMBER = re.compile(NUMBER)
_NEXT = re.compile(rf"[ \t:=]*({NUMBER}|\S*)")
_DECIMAL_COMMA = re.compile(r",\d+(?![\d.,])")
_STAND_IN = "97531086"  # digits that any pattern for a number will match
_DAMAGE = re.compile(rf"\*{{2,}}|{NOT_FINITE.pattern}", re.IGNORECASE)


def _span(found: re.Match[str], group: str | int | None) -> tuple[int, int]:
    """Of the whole number: a pattern such as ([0-9.]+) would take 1.5 from -1.5D+03."""
    text = found.string
    if group is None:
        following = _NEXT.match(text, found.end())
        assert following is not None
        return following.span(1)
    start, end = found.span(group)
    if start < 0:
        return 0, 0
    start += len(found[group]) - len(found[group].lstrip())
    line = text.rfind("\n", 0, start) + 1
    for whole in _NUMBER.finditer(text, line):
        if whole.end() > start:
            return (
                whole.span()
                if whole.start() <= start and not text[whole.end() : end].strip()
                else (start, end)
            )
    return start, end


def _number(found: re.Match[str], group: str | int | None, what: str) -> float:
    start, end = _span(found, group)
    word = found.string[start:end].strip()
    if not (_NUMBER.fullmatch(word) or NOT_FINITE.fullmatch(word)):
        raise UserError(f"{what} finds '{word[:40]}', which is not a number")
    if "." not in word and (rest := _DECIMAL_COMMA.match(found.string, end)):
        raise UserError(f"{what} finds '{word}{rest[0]}', which may be one number or two")
    return to_float(word)


def _passes_over_damage(pattern: re.Pattern[str], group: str | int | None, text: str) -> bool:
    """A pattern for digits does not match stars or NaN, and an earlier match would stand in for the last."""
    lines = "\n".join(line for line in text.split("\n") if _DAMAGE.search(line) and not pattern.search(line))
    stand_ins = (f"{gap}{_STAND_IN}{tail}" for gap in ("", " ") for tail in ("", ".0", ".0E+00"))
    mended = (found for digits in stand_ins for found in pattern.finditer(_DAMAGE.sub(digits, lines)))
    return any(_STAND_IN in found.string[slice(*_span(found, group))] for found in mended)


def find_matches(text: str, selection: Selection, source: str) -> Record:
    assert selection.pattern is not None
    pattern, what = re.compile(selection.pattern, re.MULTILINE), f"in {source}, the pattern"
    others = [number for number in range(1, pattern.groups + 1) if number != pattern.groupindex.get("time")]
    group: str | int | None = "value" if "value" in pattern.groupindex else others[0] if others else None
    if len(others) > 1 and group != "value":
        raise UserError("the pattern has several groups; name the number's, as in (?P<value>\\S+)")
    matches = list(pattern.finditer(text))
    if _passes_over_damage(pattern, group, text):
        raise UserError(f"{what} meets stars or NaN in place of a number")
    if not matches:
        raise UserError(f"{what} '{selection.pattern}' finds nothing")
    values = selection.checked(np.array([_number(found, group, what) for found in matches]), source)
    if "time" not in pattern.groupindex:
        return Record(values)
    times = in_seconds(np.array([_number(found, "time", what) for found in matches]), "", source)
    return Record(values, times, end=float(times.max()))


def read_matches(path: Path, selection: Selection) -> Record:
    return find_matches(read_text(path), selection, str(path))
