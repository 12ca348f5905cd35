"""Finds the placeholders in a text, and fills them in. All else in it stays, byte for byte."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tsunami_mice.errors import UserError
from tsunami_mice.scenarios._template.arithmetic import Expression, words

_BRACED = re.compile(r"""\{\{ *(["'])\{\{\1 *\}\}|\{\{([^{}\r\n]*)\}\}""")
_PYTHON_FORMAT = re.compile(r"[<>^=]?[-+]?#?0?(?P<width>[1-9]\d?)?(\.\d\d?)?(?P<kind>[deEfFgG])?")
_FORTRAN_FORMAT = re.compile(r"I(\d\d?)|(F|ES?|D)(\d\d?\.\d\d?)", re.IGNORECASE)
_WIDE = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
HEAD_BYTES = 8192


def encoding_of(head: bytes) -> str | None:
    """One in which a file that starts so can be read and written back unchanged; None if it is not text."""
    if found := next((encoding for mark, encoding in _WIDE if head.startswith(mark)), None):
        return found
    if b"\0" not in head:
        return "utf-8"
    for encoding in ("utf-16-le", "utf-16-be"):
        if re.fullmatch(r"[\s\x1a -~\xa0-\u03ff]+", head.decode(encoding, "replace")):
            return encoding
    return None


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "surrogatepass"


def _shortest(value: float) -> str:
    """With a decimal point, without which Fortran's F format and YAML would misread 1e-05."""
    return re.sub(r"^(-?\d)e", r"\1.0e", repr(value))


def _formatted(value: float, form: str) -> str:
    if not form:
        return _shortest(value)
    fortran = _FORTRAN_FORMAT.fullmatch(form)
    letter = fortran[2].upper() if fortran and fortran[2] else ""
    spec = (
        form
        if not fortran
        else f"#{fortran[3]}{'f' if letter == 'F' else 'E'}"
        if letter
        else f"{fortran[1]}d"
    )
    if spec.endswith("d") and value != int(value):
        raise ValueError(f"{value:g} is not a whole number; use round()")
    text = format(int(value) if spec.endswith("d") else float(value), spec)
    parts = _PYTHON_FORMAT.fullmatch(spec)
    if parts and parts["width"] and len(text) > int(parts["width"]):
        raise ValueError(f"{text} does not fit in {parts['width']} characters, and would shift the columns")
    return text.replace("E", "D") if letter == "D" else text


@dataclass(frozen=True)
class Placeholder:
    text: str
    where: str
    expression: Expression
    form: str
    names: set[str]

    def filled(self, values: Mapping[str, float]) -> str:
        try:
            return _formatted(self.expression.value(values), self.form)
        except ValueError as error:
            given = ", ".join(f"{name}={values[name]:g}" for name in sorted(self.names))
            raise UserError(f"{self.where}: {self.text}{given and f' with {given}'}: {error}") from None


def _placeholder(found: re.Match[str], known: Collection[str], where: str) -> Placeholder | None:
    """None for braces of the file's own language, such as {{1, 2}} or {{ .Name }}."""
    text, colon, form = (part.strip() for part in found[2].partition(":"))
    expression, mentioned = Expression.parse(text), set(words(text)) & set(known)
    is_format = not colon or bool(
        form and (_PYTHON_FORMAT.fullmatch(form) or _FORTRAN_FORMAT.fullmatch(form))
    )
    is_spaced = found[2].startswith(" ") and re.match(r"[^\W\d]", text)
    if colon and (text[:1] in "\"'" or text.isdigit()):  # a dictionary in an f-string
        return None
    is_sum = expression and is_format and (colon or words(text) or "__" in text)
    if not is_sum and not (mentioned and (is_spaced or "," not in text)):
        return None
    try:
        if expression is None:
            raise ValueError("this is no arithmetic")
        if not is_format:
            raise ValueError(f"'{form}' is no format; write one such as 8.3f, .4e, 5d, F8.3, E12.4 or I5")
        return Placeholder(found[0], where, expression, form, expression.names(known))
    except ValueError as error:
        raise UserError(
            f"{where}: {found[0][:80]}: {error}\nIf these braces are no placeholder, list their file under "
            "template.verbatim"
        ) from None


@dataclass(frozen=True)
class Form:
    """A text, cut at its placeholders."""

    parts: list[str | Placeholder]
    encoding: str = "utf-8"

    @classmethod
    def of_text(cls, text: str, known: Collection[str], source: str, encoding: str = "utf-8") -> Form:
        def where(place: int) -> str:
            return f"{source}, line {text.count(chr(10), 0, place) + 1}" if "\n" in text else source

        names = "|".join(map(re.escape, known))
        if broken := re.search(
            rf"\{{\{{ +({names}) *(\}}(?![}},])|$)|(?<!\{{)\{{ +({names}) +\}}\}}", text, re.M
        ):
            raise UserError(f"{where(broken.start())}: {broken[0].strip()} lacks a brace")
        parts: list[str | Placeholder] = []
        end = 0
        for found in _BRACED.finditer(text):
            if part := "{{" if found[1] else _placeholder(found, known, where(found.start())):
                parts += [text[end : found.start()], part]
                end = found.end()
        return cls([*parts, text[end:]], encoding)

    @classmethod
    def of_file(cls, content: bytes, known: Collection[str], source: str) -> Form:
        encoding = encoding_of(content[:HEAD_BYTES]) or "utf-8"
        try:
            return cls.of_text(content.decode(encoding, _errors(encoding)), known, source, encoding)
        except UnicodeDecodeError:
            raise UserError(f"{source} begins as {encoding.upper()} text, but is damaged") from None

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    def text(self, values: Mapping[str, float]) -> str:
        return "".join(part if isinstance(part, str) else part.filled(values) for part in self.parts)

    def content(self, values: Mapping[str, float]) -> bytes:
        return self.text(values).encode(self.encoding, _errors(self.encoding))
