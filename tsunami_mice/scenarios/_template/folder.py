"""A template's folder: what is in it, whether that has changed, and a run's copy of it."""

from __future__ import annotations

import fcntl
import hashlib
import os
import shutil
import stat
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from tsunami_mice.errors import UserError
from tsunami_mice.scenarios._template.placeholders import HEAD_BYTES, encoding_of

LARGE = 4 << 20  # bytes, from which a link is quicker than a copy by more than a few milliseconds
_LITTER = (".git", ".hg", ".svn", "__pycache__", ".ipynb_checkpoints", ".DS_Store", "*~", ".*.sw?", ".nfs*")
_CLONE = 0x40049409  # FICLONE of linux/fs.h
_BLOCK = 1 << 20


class Entry(NamedTuple):
    kind: Literal["file", "folder", "link"]  # a link that leads out of the folder counts as its target
    size: int = 0
    stamps: Sequence[int] = ()  # of its last write and its last change of any kind, ns
    target: str = ""  # of a link


def matches(name: str, patterns: Collection[str]) -> bool:
    """A pattern fits a path in the folder, or any part of one."""
    parts = name.split("/")
    tried = {*parts, *("/".join(parts[:end]) for end in range(2, len(parts) + 1))}
    return any(
        fnmatchcase(one, pattern.removeprefix("./").rstrip("/")) for one in tried for pattern in patterns
    )


@lru_cache(maxsize=100_000)
def _file_digest(path: Path, state: tuple[int, ...]) -> str:
    """``state`` makes a changed file miss the cache."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _holds_braces(path: Path) -> bool:
    with path.open("rb") as file:
        block = file.read(HEAD_BYTES)
        if (encoding := encoding_of(block)) is None:
            return False
        brace = "{".encode(encoding)
        while block:
            # A search for one byte is many times quicker, and a large grid has no brace at all.
            if b"{" in block and (
                brace * 2 in block or block.endswith(brace) or " }}".encode(encoding) in block
            ):
                return True
            block = file.read(_BLOCK)
    return False


def _clone(source: Path, copy: Path) -> bool:
    """On a file system that can share blocks, a copy costs nothing until it is written to."""
    with suppress(OSError), source.open("rb") as old, copy.open("wb") as new:
        if sys.platform == "linux":
            fcntl.ioctl(new, _CLONE, old.fileno())
            return True
    copy.unlink(missing_ok=True)
    return False


def remove(folder: Path) -> None:
    """Whatever a run has made read-only in it too, since a file that stayed would pass for the next run's."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for inner, names, _ in os.walk(folder):
            for path in (Path(inner, name) for name in (".", *names)):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder)


@dataclass(frozen=True)
class Folder:
    root: Path
    ignored: Collection[str]  # patterns
    written: Collection[str]  # the files that outputs are read from, which only a run may put there

    def listing(self) -> dict[str, Entry]:
        if not self.root.is_dir():
            raise UserError(f"template.folder: there is no folder {self.root}")
        root = self.root.resolve()
        if Path("results").resolve().is_relative_to(root):
            raise UserError(f"template.folder: {self.root} holds the study itself; use a folder of its own")
        return dict(self._walk(root, "", (root,)))

    def _walk(self, folder: Path, prefix: str, above: tuple[Path, ...]) -> Iterator[tuple[str, Entry]]:
        for path in sorted(folder.iterdir()):
            name = prefix + path.name
            if name in self.written or matches(name, (*_LITTER, *self.ignored)):
                continue
            real = Path(os.path.realpath(path)) if path.is_symlink() else path
            if real != path and real.is_relative_to(above[0]):
                start = (above[0] / name).parent
                yield name, Entry("link", target=os.path.relpath(real, start))
            elif real.is_dir():
                if any(outer.is_relative_to(real) for outer in above):
                    raise UserError(f"{self.root / name} is a link to a folder that holds it")
                yield name, Entry("folder")
                yield from self._walk(real, f"{name}/", (*above, real))
            elif real.is_file():
                status = real.stat()
                yield name, Entry("file", status.st_size, (status.st_mtime_ns, status.st_ctime_ns))
            else:
                raise UserError(
                    f"{self.root / name} is a broken link, or no plain file; list it in template.ignore"
                )

    def digest(self, name: str, entry: Entry) -> str:
        if entry.kind == "file":
            return _file_digest(self.root / name, (entry.size, *entry.stamps))
        return f"link to {entry.target}" if entry.kind == "link" else "folder"

    def with_braces(self, listing: Mapping[str, Entry], verbatim: Collection[str]) -> list[str]:
        files = (name for name, entry in listing.items() if entry.kind == "file")
        return [name for name in files if not matches(name, verbatim) and _holds_braces(self.root / name)]

    def changes(self, listing: Mapping[str, Entry], digests: Mapping[str, str]) -> list[str]:
        """The names that differ from ``listing``. With its digest, a file that was only touched does not."""
        now = self.listing()
        differing = sorted(name for name in now.keys() | listing.keys() if now.get(name) != listing.get(name))
        return [
            name
            for name in differing
            if not (name in now and name in digests and self.digest(name, now[name]) == digests[name])
        ]

    def copy_to(
        self, copy: Path, listing: Mapping[str, Entry], filled: Mapping[str, bytes], private: Collection[str]
    ) -> None:
        """Files keep their modes; those not filled keep their times, so that make sees what is new."""
        copy.mkdir(parents=True)
        for name, entry in listing.items():
            source, path = self.root / name, copy / name
            if entry.kind == "folder":
                path.mkdir()
            elif entry.kind == "link":
                path.symlink_to(entry.target)
            elif name in filled:
                path.write_bytes(filled[name])
                shutil.copymode(source, path)
            elif entry.size >= LARGE and _clone(source, path):
                shutil.copystat(source, path)
            elif entry.size >= LARGE and not matches(name, private):
                path.symlink_to(source.resolve())
            else:
                shutil.copy2(source, path)


def unchanged_copies(copy: Path, listing: Mapping[str, Entry]) -> Iterator[Path]:
    for name, entry in listing.items():
        with suppress(OSError):
            status = (copy / name).lstat()
            is_same = entry.kind == "file" and (status.st_size, status.st_mtime_ns) == (
                entry.size,
                entry.stamps[0],
            )
            if is_same and stat.S_ISREG(status.st_mode):
                yield copy / name
