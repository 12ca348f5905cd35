"""What a simulator can represent, and the one place where that is compared with what is asked of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.outputs import Output
from tsunami_mice.settings import Positive, Settings
from volna_io import BedSnapshots, Case

__all__ = ["Capabilities"]

_SAME_GRAVITY = 1e-6  # m/s²; single precision holds 9.81 no closer

OptionalMap = Literal["max_depth", "max_speed", "arrival_time", "max_flux", "min_elevation"]
ALL_MAPS: tuple[OptionalMap, ...] = get_args(OptionalMap)


class Capabilities(Settings):
    """What a simulator can represent. The defaults are what version 1 of a case and a result holds."""

    bed_motions: tuple[Literal["gaussian_slide", "snapshots", "sparse"], ...] = (
        "gaussian_slide",
        "snapshots",
    )
    """The kinds that it reads. With snapshots among them, it gets any other kind as snapshots."""
    boundaries: tuple[Literal["wall", "open", "wave"], ...] = ("wall", "open", "wave")
    varying_friction: bool = True
    """Whether Manning's n may differ from cell to cell."""
    gravity: Positive | None = None
    """m/s², if it is fixed in the code."""
    physics: tuple[Literal["sphere", "coriolis", "dispersion"], ...] = ()
    """What it solves beyond shallow water on a plane."""
    fields: tuple[OptionalMap, ...] = ()
    """The maps that its results hold beside max_elevation."""

    def check_study(self, simulator: str, physics: Iterable[str], outputs: Mapping[str, Output]) -> None:
        """Raises ``UserError`` if a scenario's physics or outputs need what ``simulator`` lacks."""
        for needed in physics:
            if needed not in self.physics:
                raise UserError(f"the scenario needs {needed}, which the simulator {simulator} does not have")
        for name, output in outputs.items():
            if lacking := [field for field in output.needs if field not in self.fields]:
                raise UserError(
                    f"the output {name} needs {lacking[0]}, which the simulator {simulator} does not give; "
                    "leave it out of `outputs`, or choose another simulator"
                )

    def check_case(self, simulator: str, case: Case) -> None:
        """Raises ``UserError``, naming all that ``simulator`` cannot represent in a case."""
        if _wave_is_lost(case):
            raise UserError(
                "the bed's motion is given at one time only, or starts before t = 0. The water starts level "
                "over the bed as it is at t = 0, so that motion would make no wave. Give a sudden uplift as "
                "zeros at t = 0 and the uplift a moment later"
            )
        lacking = [
            f"it has no {kind} boundary, which {where}"
            for kind, where in _boundaries(case).items()
            if kind not in self.boundaries
        ]
        if case.bed_motion and not {case.bed_motion.kind, BedSnapshots.kind} & set(self.bed_motions):
            lacking.append(f"it reads no bed motion of the kind {case.bed_motion.kind or BedSnapshots.kind}")
        for needed, field in (("sphere", case.map_scale), ("coriolis", case.coriolis)):
            if field is not None and needed not in self.physics:
                lacking.append(f"it does not have {needed} among its physics")
        if not self.varying_friction and np.ptp(case.manning) > 0:
            lacking.append("it takes one Manning coefficient, and the case's varies from cell to cell")
        if self.gravity and abs(case.gravity - self.gravity) > _SAME_GRAVITY:
            lacking.append(
                f"its gravity is fixed at {self.gravity:g} m/s², and the case's is {case.gravity:g}"
            )
        if lacking:
            raise UserError(f"the simulator {simulator} cannot represent this case: {'; '.join(lacking)}")

    def adapted(self, simulator: str, case: Case) -> Case:
        """The case in terms that ``simulator`` knows, or else ``UserError``."""
        self.check_case(simulator, case)
        if case.bed_motion and case.bed_motion.kind not in self.bed_motions:
            return replace(case, bed_motion=case.bed_motion.as_snapshots())
        return case


def _wave_is_lost(case: Case) -> bool:
    if (motion := case.bed_motion) is None or (len(motion.times) > 1 and motion.times[0] >= 0):
        return False
    start = motion.uplift(0.0)
    earlier = [motion.uplift(time) for time in motion.times if time < 0] if len(motion.times) > 1 else [0.0]
    levels = np.broadcast_to(case.initial_surface, len(case.mesh.triangles))[case.initial_depth() > 0]
    is_still = len(np.unique(levels)) == 1 and (
        case.initial_velocity is None or not case.initial_velocity.any()
    )
    return is_still and any(np.any(uplift != start) for uplift in earlier)


def _boundaries(case: Case) -> dict[str, str]:
    """Each kind of boundary that a case has, and where."""
    found: dict[str, str] = {b.kind: f"the case sets on '{tag}'" for tag, b in case.boundaries.items()}
    if not case.mesh.on_boundary(case.boundaries).all():
        found.setdefault("wall", "an edge with no tag is")
    return found
