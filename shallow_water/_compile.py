"""How kernels are compiled and cached."""

from __future__ import annotations

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending
from numba.core.compiler_lock import global_compiler_lock

# Its stubs do not know that kernels call an intrinsic without the first argument.
intrinsic: Any = numba.extending.intrinsic

# Kernels allocate nothing, so they can do without reference counts, whose atomic updates are slow.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INLINE_OPTIONS: dict[str, Any] = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
_COMPILING: list[Path] = []  # the cache whose lock this process holds, since kernels call kernels
_DIGEST_LENGTH = 12  # hexadecimal digits: enough to tell versions apart, and short in a file name


def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:_DIGEST_LENGTH]


_DIGEST = _source_digest()


def inline(function: Callable[..., Any]) -> Any:
    """Compiles a function into the kernels that call it."""
    return numba.njit(**_INLINE_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls, and keeps the machine code on disk."""
    # numba watches only the file that a function is in, but its cache is filed under this name.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return numba.njit(**_OPTIONS)(function)
    dispatcher.compile = _one_at_a_time(dispatcher.compile, Path(dispatcher.stats.cache_path))
    return dispatcher


def _one_at_a_time(compile_: Callable[[Any], Any], cache: Path) -> Callable[[Any], Any]:
    """Of processes that start together one compiles, and the others wait and load its work.

    numba writes a cache's index and its code in two steps, and jobs on a cluster share one install.
    """

    def compile_alone(signature: Any) -> Any:
        with contextlib.ExitStack() as held:
            # numba's own lock comes first, since it makes this the only thread that compiles.
            held.enter_context(global_compiler_lock)
            if not _COMPILING:
                _COMPILING.append(cache)
                held.callback(_COMPILING.clear)
                with contextlib.suppress(OSError, AttributeError):  # where there are no locks, the race stays
                    lock = held.enter_context((cache / "compiling.lock").open("a"))
                    os.lockf(lock.fileno(), os.F_LOCK, 0)
            return compile_(signature)

    return compile_alone
