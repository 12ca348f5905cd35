"""ANUGA as a simulator. It runs in a process of its own, so that a time limit can stop it."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from typing import Annotated, Literal

from pydantic import Field

from tsunami_mice.errors import UserError
from tsunami_mice.settings import Positive
from tsunami_mice.simulators._programs import Programs
from tsunami_mice.simulators.base import Job, Simulator
from tsunami_mice.simulators.capabilities import ALL_MAPS, Capabilities
from volna_io import Case, Result, read_result, write_case

__all__ = ["Anuga"]

_REVISION = 2  # 1 could step over a wave or the bed's motion, and stilled a current at an open edge


class Anuga(Simulator):
    """Needs the ``anuga`` extra."""

    algorithm: Literal["DE1", "DE2"] = "DE1"
    """ANUGA's flow algorithm. Its DE0 is left out, being unstable on long cells."""
    cfl: Annotated[Positive, Field(le=1)] = 0.8
    """The time step, in the times that a wave takes to cross the radius of a cell's inscribed circle."""

    def capabilities(self) -> Capabilities:
        return Capabilities(fields=ALL_MAPS)

    def numerics_revision(self) -> int:
        return _REVISION

    def check_available(self) -> None:
        if find_spec("anuga") is None:
            raise UserError(
                f"ANUGA is not installed. To get it: {sys.executable} -m pip install 'anuga>=4.2'"
            )

    def run(self, case: Case, job: Job) -> Result:
        self.check_available()
        write_case(job.scratch / "case.nc", case)
        module = "tsunami_mice.simulators._anuga_solver"
        arguments = [sys.executable, "-m", module, "case.nc", "result.nc", self.algorithm, str(self.cfl)]
        Programs(job).run(arguments, job.scratch, name="ANUGA")
        return read_result(job.scratch / "result.nc", case)
