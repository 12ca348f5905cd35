"""For ``check``: a user's own model at the centre of its ranges, and a step away in each input."""

from __future__ import annotations

from typing import Any

from tsunami_mice.cli._comparison import say
from tsunami_mice.cli._single_runs import Runner, running, scalar_outputs
from tsunami_mice.config import Config, Level
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.settings import middle_of
from tsunami_mice.tables import format_csv

_STEP = 0.25  # of an input's range
_NOTHING, _FAILED = "changed nothing", "failed"


def _check_level(config: Config, level: Level, runner: Runner) -> list[str]:
    """Prints a row for each run, and gives their verdicts."""
    assert level.model is not None
    inputs, offered = level.model.inputs(), level.model.outputs()
    wanted, scalars = {name: offered[name] for name in config.chosen_outputs()}, scalar_outputs(config)
    middle, where = middle_of(inputs), level.name and f" at {level.name}"
    steps = {
        name: middle | {name: middle[name] + _STEP * (high - low)} for name, (low, high, _) in inputs.items()
    }
    centre: dict[str, Any] = {}
    verdicts = []
    for number, (name, values) in enumerate([("", middle), *steps.items()]):
        run = f"{f'step in {name}' if name else 'centre'}{where}"
        try:
            outputs, about = runner.run_model(f"check-{level.name}{number}", level.model, values, wanted)
        except RunFailed as error:
            if not name:
                raise UserError(f"the run at the centre{where} failed: {error}") from None
            say(f"Error: {run}: {error}")
            outputs, about = {}, {"seconds": 0}
        centre = centre or outputs
        verdicts.append(_FAILED if not outputs else _NOTHING if name and outputs == centre else "passed")
        row = [run, *values.values(), *map(outputs.get, scalars), round(about["seconds"], 2), verdicts[-1]]
        print(format_csv([], [row]).lstrip("\n"), end="", flush=True)
    if idle := [name for name, verdict in zip(steps, verdicts[1:], strict=True) if verdict == _NOTHING]:
        say(
            f"Warning: {', '.join(idle)} changed nothing{where}. Does the model read "
            f"{'it' if len(idle) == 1 else 'them'}, and with enough digits?"
        )
    return verdicts


def check_model(config: Config) -> None:
    for level in config.fidelities:
        level.scenario.check_ranges()
        level.simulator.check_available()
    header = ["check", *config.make_scenario().inputs(), *scalar_outputs(config), "seconds", "verdict"]
    print(format_csv(header, []), end="", flush=True)
    with running(config, None) as runner:
        verdicts = [verdict for level in config.fidelities for verdict in _check_level(config, level, runner)]
    if failed := verdicts.count(_FAILED):
        raise UserError(f"{failed} of {len(verdicts)} runs failed")
