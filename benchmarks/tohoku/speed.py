"""How soon each code comes within 5% of the converged crests: python -m benchmarks.tohoku.speed FOLDER

Both read the same grid and the same uplift. The converged runs are slow, and are kept in FOLDER.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tohoku import ours
from benchmarks.tohoku.geoclaw import GeoClaw, finest_cell

_WITHIN = 0.05
# The largest that refines each crest, and so the quickest: 0.2 gives the same in nearly twice the time.
_TOLERANCE = 0.4
_RATIOS, _FINEST_RATIOS = [(2, 4), (3, 3), (2, 5), (3, 4), (4, 4)], (4, 6)
_SIZES, _FINEST_SIZE = [10_000, 9000, 8000, 7000, 6000, 5000], 3500


def _ours(geoclaw, size, threads, **builtin):
    with tempfile.TemporaryDirectory() as folder:
        coast = {"deformation": geoclaw.dtopo, "mesh": {"size": size, "elsewhere": 3}}
        return ours.run(folder, coast, threads, **builtin)


def converged(geoclaw, threads):
    """The crests of GeoClaw's finest run, and of ours."""
    path = geoclaw.folder / "converged.json"
    if not path.exists():
        crests = (
            geoclaw.run(_FINEST_RATIOS, _TOLERANCE, threads)[0],
            _ours(geoclaw, _FINEST_SIZE, threads).crests,
        )
        path.write_text(json.dumps([found[:, 0].tolist() for found in crests]))
    return np.array(json.loads(path.read_text()))


def _first_within(name, runs, reference):
    """The seconds of its steps and of the whole run, on the first rung that is near enough."""
    for rung, crests, stepping, whole in runs:
        error = np.abs(crests[:, 0] / reference - 1).max()
        print(
            f"{name}, {rung}: {crests[:, 0].round(3)}, {error:.1%}, {stepping:.1f} s, {whole:.1f} s",
            flush=True,
        )
        if error <= _WITHIN:
            return np.array([stepping, whole])
    raise SystemExit(f"{name} never came within {_WITHIN:.0%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    geoclaw, threads = GeoClaw(options.folder), options.threads
    reference, own = converged(geoclaw, threads)
    apart = np.abs(own / reference - 1).max()
    print(f"Converged: GeoClaw {reference.round(3)}, ours {own.round(3)}, {apart:.1%} apart")

    def their_runs(aimed):
        for ratios in _RATIOS:
            yield f"{finest_cell(ratios):.2f}'", *geoclaw.run(ratios, _TOLERANCE, threads, aimed)

    def our_runs(precision):
        for size in _SIZES:
            run = _ours(geoclaw, size, threads, precision=precision)
            rung = f"{size} m, {run.cells:,} cells meshed in {run.meshing:.1f} s"
            yield rung, run.crests, run.result.seconds, run.whole

    peers = {"GeoClaw": their_runs(False), "GeoClaw, aimed at the buoys": their_runs(True)}
    peer_times = {name: _first_within(name, runs, reference) for name, runs in peers.items()}
    for precision in ("double", "single"):
        seconds = _first_within(precision, our_runs(precision), reference)
        for name, theirs in peer_times.items():
            print(
                "In {} precision, {}'s steps take {:.1f} times ours, and its run {:.1f} times".format(
                    precision, name, *theirs / seconds
                )
            )


if __name__ == "__main__":
    main()
