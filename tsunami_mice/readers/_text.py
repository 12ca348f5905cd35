"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re
import unicodedata
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from tsunami_mice.errors import UserError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
# Western words have an accent here and there; other scripts, misread, are runs of them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])|\ufffd")


class Text(NamedTuple):
    content: str  # with "\n" for every line end
    guessed: bool  # some bytes were not Unicode, and were taken for Windows-1252


def read_bytes(path: Path, count: int) -> bytes:
    """At most the first ``count`` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise UserError(f"there is no file {path}") from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None


def read_whole(path: Path, megabytes: int, what: str) -> bytes:
    limit = megabytes * 10**6
    # A pipe has no size to ask for, so the length is checked again once it is read.
    if (path.is_file() and path.stat().st_size > limit) or len(data := read_bytes(path, limit + 1)) > limit:
        raise UserError(f"{path} is larger than {megabytes} MB, the limit for {what}")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 still shows: every other byte of digits and Latin letters is zero.
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def decode(data: bytes, path: Path) -> Text:
    guessed = False
    encoding = _wide_encoding(data)
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise UserError(
                f"{path} begins as {encoding.upper()} text, but is damaged or cut short"
            ) from None
        content, guessed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", content[:2000])) > max(4, len(content[:2000]) / 20):
        raise UserError(f"{path} is not a text file")
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\0", ""), ("\x1a", "")):
        content = content.replace(old, new)
    if "```" in content:
        content = _CODE_FENCE.sub("", content)
    if not content.isascii():
        content = unicodedata.normalize("NFC", re.sub("[\u00a0\u2009\u202f]", " ", content))
    return Text(content, guessed)


def check_guess(path: Path, words: Iterable[str]) -> None:
    """Speaks up when a guessed code page decides how ``words``, which the caller will use, are spelt."""
    doubtful = [word for word in words if not word.isascii()]
    for word in doubtful:
        if _NOT_WESTERN.search(word):
            raise UserError(f"{path} is in an unknown code page, which garbles '{word}'; save it as UTF-8")
    if doubtful:
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252; if '{doubtful[0]}' is misspelt, "
            "save the file as UTF-8",
            stacklevel=2,
        )
