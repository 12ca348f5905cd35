"""Meshing with gmsh: quiet, repeatable, and clear about what a machine lacks."""

from __future__ import annotations

import ctypes
import locale
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_mice.errors import UserError
from volna_io import Mesh, read_mesh

# The gmsh wheel links its graphical interface, even where nothing is drawn.
# library -> its package on (Debian, Fedora, conda-forge)
_SYSTEM_LIBRARIES = {
    "libGLU.so.1": ("libglu1-mesa", "mesa-libGLU", "libglu"),
    "libGL.so.1": ("libgl1", "mesa-libGL", "libgl"),
    "libXcursor.so.1": ("libxcursor1", "libXcursor", "xorg-libxcursor"),
    "libXft.so.2": ("libxft2", "libXft", "xorg-libxft"),
    "libXinerama.so.1": ("libxinerama1", "libXinerama", "xorg-libxinerama"),
    "libgomp.so.1": ("libgomp1", "libgomp", "libgomp"),
}
_SIGACTION_BYTES = 512  # more than any system's struct sigaction
_SECONDS_BETWEEN_LOOKS = 0.2
_LINE = 1  # gmsh's number for that type of element
_OBLIQUE = np.array([0.8, 0.6003])  # a direction that no long straight side is likely to lie square to
_meshing = threading.Lock()  # stays held if meshing is interrupted


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _explain(error: OSError) -> str:
    missing = [library for library in _SYSTEM_LIBRARIES if not _loads(library)]
    if not missing:
        return f"gmsh cannot be loaded: {error}"
    debian, fedora, conda = map(" ".join, zip(*(_SYSTEM_LIBRARIES[name] for name in missing), strict=True))
    return (
        f"gmsh needs system libraries that this machine lacks: {', '.join(missing)}. To get them:\n"
        f"  Debian, Ubuntu:  sudo apt-get install {debian}\n"
        f"  Fedora, Rocky:   sudo dnf install {fedora}\n"
        f"  without root:    conda install -c conda-forge {conda}\n"
        "                   and add $CONDA_PREFIX/lib to LD_LIBRARY_PATH"
    )


def load_gmsh() -> Any:
    """The gmsh module, or a ``UserError`` that says what to install."""
    try:
        import gmsh  # noqa: PLC0415 (it fails where a system library is missing)
    except OSError as error:
        raise UserError(_explain(error)) from error
    return gmsh


@contextmanager
def _process_kept() -> Iterator[None]:
    """Starting gmsh makes a closed pipe fatal, and adds to the paths that child processes inherit."""
    libc, action = ctypes.CDLL(None), ctypes.create_string_buffer(_SIGACTION_BYTES)
    libc.sigaction(signal.SIGPIPE, None, action)  # Python's own call works only in the main thread
    try:
        yield
    finally:
        libc.sigaction(signal.SIGPIPE, action, None)
        for name in ("PATH", "PYTHONPATH"):
            os.putenv(name, os.environ[name]) if name in os.environ else os.unsetenv(name)


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """Yields the gmsh module with an empty model. The user's own gmsh options are not read."""
    gmsh, language = load_gmsh(), locale.setlocale(locale.LC_ALL)
    if _meshing.locked():
        raise UserError("gmsh is still at work on an interrupted mesh; start Python again to use it")
    with _process_kept():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        yield gmsh
    finally:
        if not _meshing.locked():
            gmsh.finalize()
        locale.setlocale(locale.LC_ALL, language)


def _generate(gmsh: Any, dimension: int) -> None:
    """In a thread, since Python sees Ctrl-C only between calls, and this one may never return."""
    outcome: Future[None] = Future()

    def work() -> None:
        try:
            with _meshing:
                gmsh.model.mesh.generate(dimension)
        except Exception as error:  # gmsh raises no narrower kind
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    threading.Thread(target=work, daemon=True).start()
    while not wait([outcome], _SECONDS_BETWEEN_LOOKS).done:
        pass
    outcome.result()


def _crossing(segments: np.ndarray) -> np.ndarray | None:
    """A point where two of the segments, of shape (count, 2, 2), cut through each other."""
    along = np.sort(segments @ _OBLIQUE, axis=1)
    order = along[:, 0].argsort()
    segments, along = segments[order], along[order]
    reach = np.searchsorted(along[:, 0], along[:, 1], side="right") - np.arange(len(order))

    def sides(lines: np.ndarray, ends: np.ndarray) -> np.ndarray:
        course, offset = (lines[:, 1] - lines[:, 0])[:, None], ends - lines[:, :1]
        distance = course[..., 0] * offset[..., 1] - course[..., 1] * offset[..., 0]
        return np.where(np.abs(distance) > 1e-9 * (course**2).sum(axis=2), distance, 0)

    for step in range(1, reach.max(initial=0)):
        near = np.flatnonzero(reach > step)
        one, other = segments[near], segments[near + step]
        apart = sides(one, other)
        for hit in np.flatnonzero((apart.prod(axis=1) < 0) & (sides(other, one).prod(axis=1) < 0)):
            return other[hit, 0] + (other[hit, 1] - other[hit, 0]) * apart[hit, 0] / -np.diff(apart[hit])
    return None


def _refuse_crossed_outlines(gmsh: Any) -> None:
    """gmsh would try for ever to mend them."""
    numbers, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(numbers.max(initial=0)) + 1, 2))
    points[numbers] = coordinates.reshape(-1, 3)[:, :2]
    for surface in gmsh.model.getEntities(2):
        curves = {abs(tag) for _, tag in gmsh.model.getBoundary([surface], combined=False)}
        ends = [gmsh.model.mesh.getElementsByType(_LINE, curve)[1] for curve in sorted(curves)]
        if ends and (at := _crossing(points[np.concatenate(ends)].reshape(-1, 2, 2))) is not None:
            raise UserError(
                f"the outline of surface {surface[1]} crosses itself near ({at[0]:.6g}, {at[1]:.6g}), "
                "so it cannot be meshed; list its points in their order around it"
            )


def generate_mesh(gmsh: Any) -> Mesh:
    """Triangulates every surface of the current model. Named physical curves become the mesh's tags."""
    _generate(gmsh, 1)
    _refuse_crossed_outlines(gmsh)
    _generate(gmsh, 2)
    # Without SaveAll, gmsh leaves out every surface that is in no group once any group exists.
    options = {"Mesh.Binary": 1, "Mesh.SaveAll": 1, "Mesh.MshFileVersion": 4.1}
    before = {option: gmsh.option.getNumber(option) for option in options}
    with tempfile.TemporaryDirectory() as folder:
        for option, value in options.items():
            gmsh.option.setNumber(option, value)
        gmsh.write(str(path := Path(folder, "mesh.msh")))
        for option, value in before.items():
            gmsh.option.setNumber(option, value)
        return read_mesh(path)
