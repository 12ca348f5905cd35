"""Runs one step of the workflow: ``steps STUDY_FOLDER STEP [ROUND [JOB THREADS]]``."""

from __future__ import annotations

import signal
import sys
from pathlib import Path

from tsunami_mice.errors import plain_messages
from tsunami_mice.study import products, proposing, running, stopping
from tsunami_mice.study.rounds import Round
from tsunami_mice.study.store import Study

_OF_A_ROUND = {
    "propose": proposing.propose,
    "build": running.build,
    "extract": running.extract,
    "measure": stopping.measure,
}
_OF_THE_STUDY = {
    step.__name__: step for step in (products.fit, products.validate, products.hazard, products.report)
}


def main(arguments: list[str]) -> None:
    folder, step, *rest = arguments
    # The default action: an interrupted solver stops at once, and is not taken for a failed one.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    with plain_messages():
        study = Study.open(Path(folder))
        if step == "simulate":
            running.simulate(study, Round.named(rest[0]), job=int(rest[1]), threads=int(rest[2]))
        elif step in _OF_A_ROUND:
            _OF_A_ROUND[step](study, Round.named(rest[0]))
        else:
            _OF_THE_STUDY[step](study)


if __name__ == "__main__":
    main(sys.argv[1:])
