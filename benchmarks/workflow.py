"""The workflow's own costs and its durability, through real Snakemake.

python -m benchmarks.workflow study      where the default study's time and disk go
python -m benchmarks.workflow dry-run    a dry run at ten times the size, against the default's
python -m benchmarks.workflow kills      a study killed 20 times, against an undisturbed one
"""

import argparse
import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.workflow.folders import VALIDATION, Folder
from tests.workflow.kills import kill_repeatedly
from tsunami_mice.cli.init import init
from tsunami_mice.study.rounds import read_record


def timed(folder: Folder, *arguments: str) -> float:
    start = time.perf_counter()
    folder.snakemake(*arguments)
    return time.perf_counter() - start


def breakdown(study: Path) -> None:
    """Splits each round of the design, from the times at which its files were written."""
    rounds = sorted(study.glob("rounds/design-*"))
    files = {
        "propose": "scenarios.csv",
        "build": ".built",
        "simulate": ".simulated-1",
        "extract": "outputs.csv",
    }
    rows, before = [], (rounds[0] / "outputs.csv").stat().st_mtime
    for folder in rounds[1:]:
        row = {}
        for step, name in files.items():
            written = (folder / name).stat().st_mtime
            row[step], before = written - before, written
        row["of which MICE"] = read_record(folder / "proposal.json")["seconds"]
        row["of which the solver"] = read_record(folder / "run-01/outputs.json")["seconds"]
        row["all else"] = sum(row[step] for step in files) - row["of which MICE"] - row["of which the solver"]
        rows.append(row)
    thirds = [rows[third * len(rows) // 3 : (third + 1) * len(rows) // 3] for third in range(3)]
    print("median seconds a round   first third  second  last")
    for step in rows[0]:
        print(f"{step:24}", *(f"{statistics.median(row[step] for row in part):9.3f}" for part in thirds))
    print(f"fit to report: {(study / 'report.html').stat().st_mtime - before:.1f} s")
    sizes: Counter[str] = Counter()
    runs = list(study.glob("rounds/*/run-*"))
    for path in study.glob("rounds/*/run-*/*"):
        sizes[path.name] += path.stat().st_size
    print("kB a run:", {name: round(size / len(runs) / 1e3, 1) for name, size in sizes.most_common(3)})


def study(scratch: Path) -> None:
    init(scratch)
    folder = Folder(scratch)
    seconds = timed(folder)
    state = folder.status()
    solver = state["design"]["simulator_seconds"] + state["holdout"]["simulator_seconds"]
    print(f"workflow {seconds:.0f} s, {seconds / solver:.1f} times the {solver:.0f} s in the solver")
    breakdown(folder.study)


def dry_run(scratch: Path) -> None:
    init(scratch)
    default = timed(Folder(scratch), "--dry-run")
    large = timed(Folder(scratch), "--dry-run", "--config", "budget=1200", "holdout=5000")
    print(
        f"120 + 500 runs: {default:.1f} s; 1,200 + 5,000: {large:.1f} s, {large / default:.1f} times as long"
    )


def kills(scratch: Path) -> None:
    calm, shaken = (Folder.create(scratch / name, budget=80, holdout=20) for name in ("calm", "shaken"))
    calm.snakemake(VALIDATION)
    landed = kill_repeatedly(shaken, 20, 0, VALIDATION)
    same = all(calm.text(name) == shaken.text(name) for name in ("design.csv", "holdout.csv"))
    print(f"{landed} kills; tables identical: {same}")
    print(f"{len(shaken.calls())} runs begun for {len(shaken.results())} results, none after it had finished")
    raise SystemExit(not same or landed < 20)


if __name__ == "__main__":
    parts = {"study": study, "dry-run": dry_run, "kills": kills}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    with tempfile.TemporaryDirectory() as folder:
        parts[parser.parse_args().part](Path(folder))
