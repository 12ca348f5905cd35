"""Times the start of a run of the built-in solver, while the caller does something else."""

from __future__ import annotations

import multiprocessing
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

from tsunami_mice.effort import Effort
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.simulators.base import Job
from tsunami_mice.simulators.builtin import Builtin
from volna_io import Case

_CELL_STEPS, _FEWEST_STEPS = 8e6, 20  # that are timed: about half a second
# Compiling takes 5 to 10 s, once after an install. The wait ends at the later of these, in s: since the
# process began, and since it was given the case.
_FROM_THE_START, _FROM_THE_CASE = 8.0, 3.0


def _serve(solver: Builtin, pipe: Connection, other_end: Connection) -> None:
    other_end.close()  # or it would wait for ever, were the parent killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    # With local steps the first ones, in a sea that is mostly still, would say little of the rest.
    solver = solver.model_copy(update={"local_steps": False})
    solver.warm_up()
    with suppress(EOFError, BrokenPipeError, RunFailed, UserError):
        effort = Effort.of(case := pipe.recv())
        share = min(max(_CELL_STEPS / effort.cells, _FEWEST_STEPS) / effort.steps, 1)
        result = solver.run(replace(case, end_time=share * case.end_time), Job(Path(), Path(), 1, None))
        pipe.send(effort.cells * result.steps / result.seconds)


class Stopwatch:
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._deadline = pipe, time.monotonic() + _FROM_THE_START

    def start(self, case: Case) -> None:
        self._deadline = max(self._deadline, time.monotonic() + _FROM_THE_CASE)
        # Sending waits for the other process, which may still be compiling.
        threading.Thread(target=self._send, args=(case,), daemon=True).start()

    def _send(self, case: Case) -> None:
        with suppress(OSError):
            self._pipe.send(case)

    def pace(self) -> float | None:
        """Cells times steps in a second on one core; None if the solver failed, or is not ready in time."""
        with suppress(EOFError, OSError):
            if self._pipe.poll(max(self._deadline - time.monotonic(), 0)):
                return float(self._pipe.recv())
        return None


@contextmanager
def stopwatch(solver: Builtin) -> Iterator[Stopwatch]:
    """The solver is loaded at once, in a process of its own."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(solver, theirs, ours), daemon=True)
    process.start()
    theirs.close()
    try:
        yield Stopwatch(ours)
    finally:
        process.kill()
        process.join()
