"""Finds the user's Clawpack, and compiles GeoClaw with our routines, once."""

from __future__ import annotations

import hashlib
import os
import platform
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tsunami_mice.errors import UserError
from tsunami_mice.files import digest, locked
from tsunami_mice.progress import announce
from tsunami_mice.simulators._programs import find_program

TRIED_WITH = "5.14"
_GET_IT = (
    "GeoClaw needs Clawpack's source, which `pip install clawpack` leaves out. To get it: "
    "pip download --no-deps --no-binary clawpack clawpack && tar xf clawpack-*.tar.gz; then set CLAW, or "
    "geoclaw.claw, to that folder"
)
_LIBRARIES = {"AMRLIB": "amrclaw/src/2d", "GEOLIB": "geoclaw/src/2d/shallow"}
_SOURCE_LIST = "geoclaw/src/2d/shallow/Makefile.geoclaw"
_RIEMANN = ("rpn2_geoclaw.f", "rpt2_geoclaw.f", "geoclaw_riemann_utils.f")
_OUR_FOLDER = Path(__file__).with_name("fortran")
_OUR_MODULES, _OUR_ROUTINES = ("case.f90", "records.f90", "levels.f90"), ("patches.f90", "sides.f90")
# GeoClaw's files whose routine ours stands in for, and those whose routine ours calls under another name.
_REPLACED = {
    "setaux",
    "setprob",
    "topo_update",
    "set_eta_init",
    "qinit",
    "bc2amr",
    "flag2refine2",
    "update",
    "valout",
}
_WRAPPED = {"b4step2", "src2", "saveqc"}
_COMPLAINT_LINES = 12


def cache_folder() -> Path:
    """The user's, or else one in the study's folder, where a cluster's nodes can always write."""
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tsunami-mice")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return Path("results", ".cache").absolute()


@dataclass(frozen=True)
class Clawpack:
    root: Path
    compiler: str
    flags: Sequence[str]

    @classmethod
    def find(cls, claw: Path | None, compiler: str, flags: Sequence[str]) -> Clawpack:
        given = claw or os.environ.get("CLAW")
        if not given:
            raise UserError(f"CLAW is not set. {_GET_IT}")
        root = Path(given).expanduser().absolute()
        for needed in (_SOURCE_LIST, "clawpack/__init__.py", f"riemann/src/{_RIEMANN[0]}"):
            if not (root / needed).is_file():
                raise UserError(f"{'geoclaw.claw' if claw else 'CLAW'}: {root} has no {needed}. {_GET_IT}")
        return cls(root, compiler, flags)

    @cached_property
    def version(self) -> str:
        text = (self.root / "clawpack/__init__.py").read_text(encoding="utf-8")
        return found[1] if (found := re.search(r"__version__ = .([\w.]+)", text)) else "unknown"

    @cached_property
    def _sources(self) -> tuple[list[Path], list[Path]]:
        """The modules, in the order that they must be compiled in, and the rest."""
        listed = re.findall(r"^\s*\$\((AMRLIB|GEOLIB)\)/(\S+)", (self.root / _SOURCE_LIST).read_text(), re.M)
        theirs = [self.root / _LIBRARIES[library] / name for library, name in listed]
        theirs += [self.root / "riemann/src" / name for name in _RIEMANN]
        if absent := [path for path in theirs if not path.is_file()]:
            raise UserError(f"Clawpack's source lacks {absent[0]}. {_GET_IT}")
        modules = [path for path in theirs if path.stem.endswith("_module")]
        routines = [path for path in theirs if path not in modules and path.stem not in _REPLACED]
        return (
            [*modules, *(_OUR_FOLDER / name for name in _OUR_MODULES)],
            [*routines, *(_OUR_FOLDER / name for name in _OUR_ROUTINES)],
        )

    @cached_property
    def _program(self) -> Path:
        """Named by all that it is made from."""
        texts = hashlib.sha256(b"".join(path.read_bytes() for part in self._sources for path in part))
        system = platform.machine(), platform.libc_ver()
        return cache_folder() / f"xgeoclaw-{digest(texts.hexdigest(), self.compiler, self.flags, system)}"

    def check(self) -> None:
        """A machine with no compiler can still run what another has compiled."""
        if not self._program.exists() and not find_program(self.compiler):
            raise UserError(
                f"geoclaw.compiler: '{self.compiler}' is not on PATH, and GeoClaw has yet to be compiled. "
                "On Debian or Ubuntu: apt install gfortran"
            )

    def program(self) -> Path:
        self.check()
        if not self._program.exists():
            with locked(self._program.with_suffix(".lock"), waiting="Waiting for GeoClaw to be compiled."):
                if not self._program.exists():
                    announce(f"Compiling GeoClaw {self.version}, once; it takes about a minute.")
                    self._compile()
        return self._program

    def _compile(self) -> None:
        modules, routines = self._sources
        folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=self._program.parent))

        def compile_one(source: Path) -> str:
            renamed = [f"-D{source.stem}=geoclaw_{source.stem}"] * (source.stem in _WRAPPED)
            lines = ["-ffree-line-length-none"] * (source.suffix == ".f90" and "gfortran" in self.compiler)
            self._call(["-c", "-cpp", *renamed, *lines, str(source), "-o", f"{source.stem}.o"], folder)
            return f"{source.stem}.o"

        try:
            objects = list(map(compile_one, modules))
            with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
                objects += pool.map(compile_one, routines)
            self._call([*objects, "-o", "xgeoclaw"], folder)
            (folder / "xgeoclaw").replace(self._program)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _call(self, arguments: list[str], folder: Path) -> None:
        command = [find_program(self.compiler) or self.compiler, *self.flags, *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            said = "\n".join(done.stderr.strip().splitlines()[-_COMPLAINT_LINES:])
            raise UserError(
                f"{self.compiler} could not compile GeoClaw {self.version}; it is tried with {TRIED_WITH} "
                f"and gfortran.\n{said}"
            )
