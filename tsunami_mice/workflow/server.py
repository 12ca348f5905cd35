"""Imports the libraries once, and forks workers for the steps.

Imports take longer than all the work in a round of the built-in solver, and even a fork costs as much as a
light step. So a worker takes one step after another, unless the study has code of the user's, which may
count on a new process. No two steps share a process at once, as gmsh and netCDF need.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import resource
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from tsunami_mice.study.store import Study
from tsunami_mice.workflow import dispatch
from tsunami_mice.workflow.client import ACCEPTED, ADDRESS
from tsunami_mice.workflow.resources import THREAD_VARIABLES

# Thread pools do not survive a fork, and the matrices are too small to gain from them.
_ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")
_LIBRARIES = ("netCDF4", "xarray", "meshio", "scipy.stats", "gmsh")
# A worker is replaced after so many steps, or once it has grown so large, so that no leak builds up.
_MOST_STEPS, _MOST_KILOBYTES = 200, 1 << 20
_FREE = b"."
_OF_A_ROUND = ("propose", "build", "simulate", "extract", "measure")


@contextlib.contextmanager
def serving(study_folder: Path, simulates_here: bool) -> Iterator[None]:
    """Keeps a server for the steps that this process starts. It ends with this process, however that ends."""
    # Only this user can enter the folder, and so reach the socket.
    folder = tempfile.mkdtemp(prefix="tsunami-mice-")
    address = str(Path(folder, "steps"))
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
        except OSError:  # as when the path is too long; each step then starts its own interpreter
            shutil.rmtree(folder)
            yield
            return
        listener.listen(256)
        arguments = [str(listener.fileno()), str(study_folder), "simulate" if simulates_here else ""]
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *arguments],
            pass_fds=[listener.fileno()],
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    os.environ[ADDRESS] = address
    try:
        yield
    finally:
        del os.environ[ADDRESS]
        server.kill()
        server.communicate()
        shutil.rmtree(folder, ignore_errors=True)


def _warm_up(study: Study, simulates_here: bool) -> None:
    for library in _LIBRARIES:
        if library != "gmsh" or not study.config.fidelities[-1].model:
            importlib.import_module(library)
    for step in _OF_A_ROUND:
        dispatch.find_step(step)
    if simulates_here:
        for level in study.config.fidelities:
            level.simulator.warm_up()


def _runs_only_our_code(study: Study) -> bool:
    parts = [part for level in study.config.fidelities for part in (level.scenario, level.simulator)]
    return all(type(part).__module__.startswith("tsunami_mice.") for part in parts)


def _run_step(connection: socket.socket) -> bool:
    """Whether the step was one of a round's, and went well."""
    status, step = 1, ""
    try:
        _, streams, _, _ = socket.recv_fds(connection, 1, 2)
        count, *words = map(os.fsdecode, connection.makefile("rb").read().split(b"\0"))
        arguments, variables = words[: int(count)], words[int(count) :]
        for target, stream in enumerate(streams, start=1):
            os.dup2(stream, target)
            os.close(stream)
        environment = dict(variable.split("=", 1) for variable in variables)
        if environment != os.environ:
            os.environ.clear()
            os.environ.update(environment)
        connection.sendall(ACCEPTED)
        step = arguments[1]
        dispatch.main(arguments)
        status = 0
    except SystemExit as request:
        if isinstance(request.code, str):
            print(request.code, file=sys.stderr)
        else:
            status = int(request.code or 0)
    except BaseException:
        traceback.print_exc()
    for stream_ in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream_.flush()
    _silence(1, 2)
    with contextlib.suppress(OSError):
        connection.sendall(bytes([status]))
    return status == 0 and step in _OF_A_ROUND


def _silence(*streams: int) -> None:
    with open(os.devnull, "r+b") as nothing:  # noqa: PTH123
        for stream in streams:
            os.dup2(nothing.fileno(), stream)


def _work(channel: socket.socket, most_steps: int) -> NoReturn:
    """Takes connections from the server, one at a time, and tells it each time that it is free."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _silence(0)
        for _ in range(most_steps):
            _, (handed,), _, _ = socket.recv_fds(channel, 1, 1)
            with socket.socket(fileno=handed) as connection:
                went_well = _run_step(connection)
            if not went_well or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _MOST_KILOBYTES:
                break
            channel.sendall(_FREE)
    finally:
        os._exit(0)


class _Workers:
    def __init__(self, listener: socket.socket, most_steps: int) -> None:
        self._listener, self._most_steps = listener, most_steps
        self._free: list[socket.socket] = []
        self._steps: dict[socket.socket, int] = {}  # that each worker has been given, by its channel

    @property
    def channels(self) -> list[socket.socket]:
        return list(self._steps)

    def hear(self, channel: socket.socket) -> None:
        with contextlib.suppress(OSError):
            if channel.recv(1) == _FREE and self._steps[channel] < self._most_steps:
                self._free.append(channel)
                return
        self._dismiss(channel)

    def hand(self, connection: socket.socket) -> None:
        channel = self._free.pop() if self._free else self._fork(connection)
        self._steps[channel] += 1
        # If this fails the client is not accepted, and runs the step itself.
        with contextlib.suppress(OSError):
            socket.send_fds(channel, [b"."], [connection.fileno()])

    def _dismiss(self, channel: socket.socket) -> None:
        self._free = [other for other in self._free if other is not channel]
        del self._steps[channel]
        channel.close()

    def _fork(self, connection: socket.socket) -> socket.socket:
        ours, theirs = socket.socketpair()
        if os.fork() == 0:
            for inherited in (self._listener, connection, ours, *self._steps):
                inherited.close()
            _work(theirs, self._most_steps)
        theirs.close()
        self._steps[ours] = 0
        return ours


def _serve(listener: socket.socket, study_folder: Path, simulates_here: bool) -> None:
    address, most_steps = Path(listener.getsockname()), 1
    try:
        # Whatever fails here fails again in the step that needs it, where it is reported.
        with contextlib.suppress(Exception):
            study = Study.open(study_folder)
            most_steps = _MOST_STEPS if _runs_only_our_code(study) else 1
            dispatch.keep_open(study)
            _warm_up(study, simulates_here)
        gc.freeze()
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        workers = _Workers(listener, most_steps)
        # Nothing is ever written to standard input: it becomes readable when the workflow has gone.
        while sys.stdin not in (ready := select.select([listener, sys.stdin, *workers.channels], [], [])[0]):
            for channel in workers.channels:
                if channel in ready:
                    workers.hear(channel)
            if listener in ready:
                with listener.accept()[0] as connection:
                    workers.hand(connection)
    finally:
        address.unlink(missing_ok=True)
        address.parent.rmdir()


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), Path(sys.argv[2]), bool(sys.argv[3]))
