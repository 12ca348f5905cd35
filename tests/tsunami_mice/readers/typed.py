"""Rows of words and numbers, saved in the many ways that people and their programs have."""

from typing import NamedTuple

from hypothesis import strategies as st


class Habits(NamedTuple):
    encoding: str
    newline: str
    marks: tuple[str, str]  # between values, and before decimals
    case: str
    margin: str
    blank_lines: bool


HABITS = st.builds(
    Habits,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([(" ", "."), ("   ", "."), ("\t", "."), (",", "."), (", ", "."), (";", ","), (" ", ",")]),
    st.sampled_from(["strip", "lower", "upper"]),
    st.sampled_from(["", "  "]),
    st.booleans(),
)


def typed(path, rows, habits):
    separator, decimal = habits.marks

    def word(value):
        return (
            getattr(value, habits.case)() if isinstance(value, str) else f"{value:.12g}".replace(".", decimal)
        )

    lines = [habits.margin + separator.join(map(word, row)) + habits.margin for row in rows]
    text = ("\n\n" if habits.blank_lines else "\n").join(lines) + "\n" * habits.blank_lines
    path.write_text(text, encoding=habits.encoding, newline=habits.newline)
