"""Word of work that takes long, for a command to show and a library call to ignore."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_LOG = logging.getLogger("tsunami_mice.progress")
_LOG.propagate = False


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


def two_figures(value: float) -> float:
    return float(f"{value:.2g}")


def rough_duration(seconds: float) -> str:
    """To two figures, for an estimate."""
    units = (("days", 86_400), ("h", 3600), ("min", 60))
    unit, length = next((entry for entry in units if seconds >= 1.5 * entry[1]), ("s", 1))
    return f"{two_figures(seconds / length):,g} {unit}"


def announce(message: str) -> None:
    _LOG.info(message)


@contextmanager
def showing_progress() -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    _LOG.addHandler(handler)
    _LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        _LOG.removeHandler(handler)


@contextmanager
def every(seconds: float, remind: Callable[[], object]) -> Iterator[None]:
    """Calls ``remind`` from another thread, for as long as the block lasts."""
    done = threading.Event()

    def keep_reminding() -> None:
        while not done.wait(seconds):
            remind()

    thread = threading.Thread(target=keep_reminding, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
