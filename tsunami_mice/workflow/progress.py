"""How far a study has come, in one line."""

from __future__ import annotations

import time

from tsunami_mice.progress import duration
from tsunami_mice.study.rounds import Round
from tsunami_mice.study.store import Study
from tsunami_mice.workflow.terminal import Relay


class _Tally:
    """The runs that have ended in the design, the hold-out set or the mesh check."""

    def __init__(self, study: Study, rounds: list[Round], total: int, prior: int = 0) -> None:
        self.total = total
        self._ended = {r for r in rounds if (study.round_folder(r) / "outputs.csv").exists()}
        self._prior = prior
        self._work = {r: r.size * study.refinement(r) ** 3 for r in rounds}
        self.left_at_start = self.work_left

    @property
    def done(self) -> int:
        return min(self._prior + sum(round_.size for round_ in self._ended), self.total)

    @property
    def work_left(self) -> float:
        """In runs on the study's own mesh."""
        finer = (work - r.size for r, work in self._work.items() if r not in self._ended)
        return self.total - self.done + sum(finer)

    def add(self, round_: Round) -> None:
        self._ended.add(round_)


def _seconds_left(seconds_so_far: float, *tallies: _Tally) -> float:
    """At the pace of this launch; 0 until that is known."""
    left = sum(tally.work_left for tally in tallies)
    gained = sum(tally.left_at_start for tally in tallies) - left
    return seconds_so_far * left / gained if gained else 0.0


class Progress(Relay):
    """Adds to the messages a count of the runs that have ended."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._tallies = {
            "design": _Tally(study, study.design_plan, study.budget, study.prior_count),
            "holdout": _Tally(study, study.holdout_plan, study.config.holdout),
            "mesh": _Tally(study, study.mesh_plan, sum(round_.size for round_ in study.mesh_plan)),
        }
        self._study = study
        self._unit = "runs' worth" if study.finest else "runs"
        self._open_ended = study.budget != study.config.budget
        self._began = time.monotonic()

    def finished(self, rule: str, wildcards: dict[str, str]) -> None:
        if rule == "extract":
            round_ = Round.named(wildcards["round"])
            self._tallies["mesh" if round_.checks_mesh else round_.kind].add(round_)
            self.show()

    def pace(self, wildcards: dict[str, str]) -> str:
        runs = (
            self._study.runs_of_job(Round.named(wildcards["round"]), int(wildcards["job"]))
            if "job" in wildcards
            else []
        )
        return next((f"{run.folder.name}: {words}" for run in runs if (words := run.how_far())), "")

    def share_done(self) -> tuple[int, int]:
        return sum(t.done for t in self._tallies.values()), sum(t.total for t in self._tallies.values())

    def line(self) -> str:
        design, holdout, mesh = self._tallies.values()
        others = f"hold-out {holdout.done}/{holdout.total}"
        if mesh.total:
            others += f", mesh check {mesh.done}/{mesh.total}"
        if self._open_ended:
            return f"design {design.done} {self._unit}, {others}"
        line = f"design {design.done}/{design.total} {self._unit}, {others}"
        # The design is a chain, and may outlast the hold-out set that runs beside it.
        so_far = time.monotonic() - self._began
        left = max(_seconds_left(so_far, design), _seconds_left(so_far, design, holdout, mesh))
        return f"{line}, about {duration(left)} left" if left else line
