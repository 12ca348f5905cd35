"""For ``check``: a study's central scenario in its own simulator and in the built-in solver."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tsunami_mice.config import Config, Level
from tsunami_mice.effort import Effort
from tsunami_mice.errors import UserError
from tsunami_mice.progress import every
from tsunami_mice.settings import middle_of
from tsunami_mice.simulators.base import Job, Simulator
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.simulators.running import run_simulator
from volna_io import Result

Row = list[str | float]
DIFFERS, NOT_COMPARED = "differs", "not compared"

_LARGE = 0.1  # of the wave; sound codes differ by up to 6% on the example coast
_RIPPLE = 0.005  # m; codes disagree by this much on still water, and on what is wet
_CELL_STEPS_A_SECOND = 3e6  # of VOLNA or ANUGA on one core
_UNASKED_SECONDS = 600.0  # a longer comparison must be asked for
_HEARTBEAT = 30.0  # s


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def compare(level: Level, config: Config, folder: Path, asked: bool) -> list[Row]:
    """A row for each gauge. Never raises, since this is no test that a simulator can fail."""
    name = f"centre{level.name and f' at {level.name}'}"
    if level.simulator == Builtin():
        say(f"{name}: the simulator is the built-in solver, so there is nothing to compare it with.")
        return []
    try:
        return _compare(name, level, config, folder, asked)
    except Exception as error:
        say(f"Warning: {name} was not compared: {error}")
        return [[level.simulator_name, name, "", "", "", "", "", NOT_COMPARED]]


def _compare(name: str, level: Level, config: Config, folder: Path, asked: bool) -> list[Row]:
    Builtin().capabilities().check_study("builtin", level.scenario.physics(), {})
    values = middle_of(level.scenario.inputs())
    say(f"{name}: {' '.join(f'{key}={value:g}' for key, value in values.items())}; --no-compare skips it.")
    (folder / "shared").mkdir(parents=True)
    with _waiting(f"{name}: building its case"):
        case = level.scenario.build(values, folder / "shared")
    if not case.gauges:
        raise UserError("its case has no gauge")
    if (seconds := Effort.of(case).cell_steps / _CELL_STEPS_A_SECOND) > _UNASKED_SECONDS and not asked:
        raise UserError(
            f"its {len(case.mesh.triangles):,} triangles may take {seconds / 3600:.1f} hours of a core. "
            "Give --compare to run it all the same"
        )

    def run(simulator: Simulator, label: str, stem: str) -> Result:
        job = Job(folder / stem, folder / f"{stem}.log", config.threads, config.time_limit)
        with _waiting(f"{name}: running {label} on {len(case.mesh.triangles):,} triangles"):
            return run_simulator(simulator, case, job)

    ours = run(Builtin(), "the built-in solver", "builtin")
    theirs = run(level.simulator, level.simulator_name, "chosen")
    still = np.broadcast_to(case.initial_surface, len(case.mesh.triangles))[case.gauge_cells()]
    highest = (np.fmax.reduce(result.gauge_elevation, axis=0) for result in (ours, theirs))
    rows: list[Row] = []
    for gauge, start, expected, found in zip(case.gauges, still, *highest, strict=True):
        allowed = max(_LARGE * abs(expected - start), _RIPPLE)
        agree = abs(found - expected) <= allowed or (np.isnan(expected) and np.isnan(found))
        words = _in_words(level.simulator_name, start, expected, found)
        say(f"{'' if agree else 'Warning: '}{name}: at {gauge}, {words}.")
        numbers = [_cell(expected, 5), _cell(found, 5), _cell(found - expected, 3), _cell(allowed, 3)]
        verdict = "passed" if agree else DIFFERS
        rows.append([level.simulator_name, f"{name}: {gauge}", *numbers, round(theirs.seconds, 2), verdict])
    return rows


def _cell(value: float, digits: int) -> str | float:
    return "" if np.isnan(value) else float(f"{value:.{digits}g}")


def _in_words(simulator: str, still: float, expected: float, found: float) -> str:
    if np.isnan(expected) and np.isnan(found):
        return "the ground stays dry in both codes"
    if np.isnan(expected) or np.isnan(found):
        dry, wet = (simulator, "the built-in solver")[:: 1 if np.isnan(found) else -1]
        return f"the ground floods in {wet} and stays dry in {dry}"
    difference, wave = found - expected, abs(expected - still)
    size = f"{abs(difference) / wave:.0%}" if wave > _RIPPLE else f"{abs(difference):.2g} m"
    return f"the wave of {simulator} is {size} {'below' if difference < 0 else 'above'} the built-in solver's"


@contextmanager
def _waiting(what: str) -> Iterator[None]:
    started = time.monotonic()
    say(what)
    with every(_HEARTBEAT, lambda: say(f"{what}, {time.monotonic() - started:.0f} s so far")):
        yield
