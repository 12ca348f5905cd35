"""All that is in doubt about a study, for its summary, its status, its hazard and its report."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from tsunami_mice.convergence.words import mesh_caveats
from tsunami_mice.doubts import count_kinds, kind_of, sentence
from tsunami_mice.emulation.findings import Caveat
from tsunami_mice.emulation.validation import doubts
from tsunami_mice.study.collect import Collection
from tsunami_mice.study.kept_warnings import kept_warnings
from tsunami_mice.study.mesh_check import stored_mesh_error
from tsunami_mice.study.revisions import revision_caveats
from tsunami_mice.study.rounds import read_record
from tsunami_mice.study.store import Study

_MOST_KINDS = 20  # of the runs' warnings; a scenario's own may differ in more than their figures


def _of_the_runs(study: Study, ended: list[Collection]) -> Iterator[Caveat]:
    finished = [run for found in ended for run in found.finished if run.result]
    counts = count_kinds({run.name: run.warnings for run in finished})
    for counted in counts[:_MOST_KINDS]:
        yield Caveat("runs", str(counted), counted.runs)
    if rest := counts[_MOST_KINDS:]:
        runs = sorted({run for counted in rest for run in counted.runs})
        yield Caveat("runs", f"{len(rest):,} other warnings are in their runs' folders.", runs)
    # What was foreseen of the ranges, and then seen in runs, is told once.
    seen = tuple(kind_of(counted.message) for counted in counts)
    for step, messages in kept_warnings(study.warnings).items():
        yield from (
            Caveat(step, sentence(message)) for message in messages if not kind_of(message).endswith(seen)
        )
    if failed := [failure.run for found in ended for failure in found.failures]:
        words = f"{len(failed)} of {len(failed) + len(finished)} runs failed and were left out"
        yield Caveat("failures", f"{words}; `tsunami-mice status` lists them.", failed)


def _of_the_emulator(study: Study) -> Iterator[Caveat]:
    path = study.folder / "validation.json"
    outputs: dict[str, list[str]] = {}
    for name, scores in read_record(path).items() if path.exists() else ():
        for doubt in doubts(scores):
            outputs.setdefault(doubt, []).append(name)
    for doubt, names in outputs.items():
        yield Caveat("validation", f"{', '.join(names)}: {doubt}")


def study_caveats(study: Study, *ended: Collection) -> list[Caveat]:
    """``ended`` holds the runs of its design and of its hold-out set."""
    convergence = stored_mesh_error(study)
    return [
        *(Caveat("simulator", f"{doubt}.") for doubt in study.doubts),
        *(Caveat("simulator", caveat) for caveat in revision_caveats(study)),
        *_of_the_runs(study, list(ended)),
        *(Caveat("mesh", caveat) for caveat in (mesh_caveats(convergence) if convergence else ())),
        *_of_the_emulator(study),
    ]


def stored_caveats(folder: Path, of_the_hazard: bool) -> list[Caveat]:
    """From a study's hazard.json: those of its own settings for the hazard, or else all the others."""
    path = folder / "hazard.json"
    entries = read_record(path).get("warnings", []) if path.exists() else []
    found = (Caveat(entry["about"], entry["message"], entry["runs"]) for entry in entries)
    return [caveat for caveat in found if (caveat.about == "hazard") == of_the_hazard]
