"""What a study, or an emulator of runs made elsewhere, has to show."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tsunami_mice.emulation.observed import Observed
from tsunami_mice.outputs import Output

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr

    from mice import Emulator
    from volna_io import Case


@dataclass(frozen=True)
class Runs:
    """Finished runs, in order."""

    inputs: np.ndarray  # (runs, inputs), in the emulator's order
    outputs: dict[str, np.ndarray]  # name -> (runs,), or (runs, values) for a series or map


@dataclass(frozen=True)
class Failure:
    """A run that was given up."""

    run: str
    inputs: dict[str, float]
    reason: str
    log: str


@dataclass(frozen=True)
class Caveat:
    """A doubt about a study."""

    about: str  # such as "runs", "ranges", "mesh", "fit" or "validation"
    message: str  # whole sentences
    runs: list[str] = field(default_factory=list)  # those that it concerns


@dataclass(frozen=True)
class Findings:
    """All that a report draws on. Runs made elsewhere have only the first four fields."""

    name: str
    emulator: Emulator  # of the scalar outputs, with the names, units and box of its inputs
    design: Runs
    validation: dict[str, dict[str, Any]]  # by output, as in validation.json
    holdout: Runs | None = None  # None: the validation is by leave-one-out
    outputs: dict[str, Output] = field(default_factory=dict)
    field_emulators: dict[str, Emulator] = field(default_factory=dict)  # of each series and map
    case: Case | None = None  # one run's case and result, to show the scenario and its mesh
    result: xr.Dataset | None = None
    failures: list[Failure] = field(default_factory=list)
    cost: dict[str, float] = field(default_factory=dict)  # what -> s
    provenance: dict[str, str] = field(default_factory=dict)  # what -> text
    config: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caveat] = field(default_factory=list)
    convergence: dict[str, Any] | None = None  # as in convergence.json
    observed: Observed = field(default_factory=dict)
    event: str = "slide"  # what one scenario is
    standard_normals: list[str] = field(default_factory=list)  # inputs that are so unless the hazard says not
    remarks: list[str] = field(default_factory=list)  # on the source, in the middle of the ranges

    has_our_mesh: bool = True  # so that its error can be measured from here

    @property
    def caveats(self) -> list[str]:
        """Those that head the hazard and the report. A doubt about one emulator stands beside its scores."""
        return [caveat.message for caveat in self.warnings if caveat.about != "validation"]
