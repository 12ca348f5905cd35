"""Joins a study to ``mice``: which scenarios to run next, and the emulators of what has been run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import mice
from tsunami_mice.errors import UserError
from tsunami_mice.study.collect import Collection, Finished, points
from tsunami_mice.study.rounds import Round
from tsunami_mice.study.store import Study

FEWEST_RUNS = 3


def bounds(study: Study) -> np.ndarray:
    return np.array([(low, high) for low, high, _ in study.inputs.values()])


def _responses(runs: list[Finished], names: Sequence[str]) -> np.ndarray:
    return np.array([np.hstack([run.outputs[name] for name in names]) for run in runs])


def _emulator(study: Study, scalars: Sequence[str] | None = None) -> mice.Emulator:
    return mice.Emulator(
        kernel=study.config.emulator.kernel,
        mean=study.config.emulator.mean,
        bounds=bounds(study),
        input_names=list(study.inputs),
        input_units=[units for _, _, units in study.inputs.values()],
        output_names=scalars,
        output_units=scalars and [study.outputs[name].units for name in scalars],
    )


def _design(study: Study) -> mice.SequentialDesign:
    settings = study.config.design
    return mice.SequentialDesign(
        bounds(study), settings.criterion, study.config.seed, _emulator(study), settings.candidates
    )


def check_settings(study: Study) -> None:
    """Refuses what ``mice`` would, before a run is spent."""
    try:
        _design(study)
    except ValueError as error:
        raise UserError(f"emulator: {error}") from None


def next_runs(study: Study, round_: Round, so_far: Collection) -> tuple[np.ndarray, list[int]]:
    """The scenarios of a design round, shape (runs, inputs), and the level of each."""
    design = _design(study)
    if so_far.finished:
        design.tell(points(study, so_far.finished), _responses(so_far.finished, study.steering))
    if so_far.failures:
        design.exclude(points(study, so_far.failures))
    return design.ask(round_.size), [study.finest] * round_.size


def fit(study: Study, design: Collection, names: Sequence[str]) -> mice.Emulator:
    """One emulator of some scalar outputs, or of a single series or map."""
    runs = design.at_level(study.finest)
    if len(runs) < FEWEST_RUNS:
        raise UserError(
            f"an emulator needs {FEWEST_RUNS} finished runs, and the design has {len(runs)}, "
            f"with {len(design.failures)} failed; see `tsunami-mice status`"
        )
    scalars = names if set(names) <= set(study.scalars) else None
    try:
        return _emulator(study, scalars).fit(points(study, runs), _responses(runs, names))
    except ValueError as error:
        raise UserError(f"cannot fit {', '.join(names)}: {error}") from None


def leave_one_out_error(study: Study, design: Collection) -> float | None:
    """The worst normalised error among the steering outputs; None while the runs are too few to tell."""
    from tsunami_mice.validation import Comparison

    runs = design.at_level(study.finest)
    if len(runs) < 2 * len(study.inputs) + 2:
        return None
    errors = []
    for name in study.steering:
        simulated = _responses(runs, [name])
        mean, std = (part.reshape(simulated.shape) for part in fit(study, design, [name]).leave_one_out())
        errors.append(Comparison(simulated, mean, std).scores()["nrmspe"] or 0.0)
    return max(errors)
