"""The interface of a simulator."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tsunami_mice.settings import Settings
from tsunami_mice.simulators.capabilities import Capabilities
from volna_io import Case, Result


@dataclass(frozen=True)
class Job:
    """Where one run happens, and what it may use."""

    scratch: Path  # an empty folder, removed once the result is stored
    log: Path  # append the code's own output here
    threads: int = 1
    time_limit: float | None = None  # s
    progress: Callable[[float], object] | None = None  # may be told the share of end_time that is done


class Allocation(NamedTuple):
    """What one run needs of a machine. Each task has the study's ``threads``."""

    tasks: int = 1
    gpus: int = 0


class Doubt(NamedTuple):
    """A reason to distrust the result of a case, known without running it."""

    severity: float  # ranks the cases of a study; the user is told from 1 up
    message: str
    unless: str = ""  # if given, a new study is refused; this says which setting lifts that


class Simulator(Settings):
    """Turns a case into a result. The fields of a subclass are its section of the config."""

    @abstractmethod
    def run(self, case: Case, job: Job) -> Result:
        """Raises ``RunFailed`` when the code fails, and ``UserError`` for a case that it cannot represent."""

    def capabilities(self) -> Capabilities:
        """What it can represent. By default, all that a case of version 1 holds, and no optional map."""
        return Capabilities()

    def numerics_revision(self) -> int:
        """Raise this with a correction that changes results. A study then names the runs that are older."""
        return 1

    def uses_gpu(self) -> bool:
        """Whether a job should ask for a GPU. Must not need the code to be installed on this machine."""
        return False

    def allocation(self) -> Allocation:
        """What a job asks for: by default one task, with one GPU if it uses any."""
        return Allocation(gpus=int(self.uses_gpu()))

    def check_available(self) -> None:
        """Raises ``UserError``, saying what is missing, if the code cannot run on this machine."""

    def doubt(self, case: Case) -> Doubt | None:
        """Asked of a few cases before a study starts. Must be quick, and not need the code installed."""
        return None

    def warm_up(self) -> None:
        """Loads what every run needs, once, before the workflow forks its workers. Must start no threads."""

    def identity(self) -> dict[str, Any]:
        """The settings that results depend on, as JSON values. A study refuses a change to them."""
        return self.model_dump(mode="json")
