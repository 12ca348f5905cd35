"""How soon each code comes within 5% of the converged crests: python -m benchmarks.tohoku.speed FOLDER

Both read the same grid and the same uplift. The converged runs are slow, and are kept in FOLDER.
"""

import argparse
import json
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.tohoku import ours
from benchmarks.tohoku.geoclaw import GeoClaw, finest_cell

_WITHIN = (0.1, 0.05)
# The largest that refines each crest, and so the quickest: 0.2 gives the same in nearly twice the time.
_TOLERANCE = 0.4
_RATIOS, _FINEST_RATIOS = [(2, 4), (3, 4), (4, 4), (4, 5)], (4, 6)
_SIZES, _FINEST_SIZE = [10_000, 7000, 5000, 4000], 3500


def _ours(geoclaw, size, threads, **builtin):
    with tempfile.TemporaryDirectory() as folder:
        coast = {"deformation": geoclaw.dtopo, "mesh": {"size": size, "elsewhere": 4}}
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


def _times_to_reach(name, runs, reference):
    """For each of `_WITHIN`, the seconds of the steps and of the whole run, interpolated between rungs."""
    errors, seconds = [], []
    for rung, crests, *times in runs:
        errors.insert(0, np.abs(crests[:, 0] / reference - 1).max())
        seconds.insert(0, times)
        print(f"{name}, {rung}: {crests[:, 0].round(3)}, {errors[0]:.1%}, {np.round(times, 1)} s", flush=True)
        if errors[0] <= min(_WITHIN):
            return np.exp([np.interp(_WITHIN, errors, part) for part in np.log(seconds).T]).T
    raise SystemExit(f"{name} never came within {min(_WITHIN):.0%}")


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
    theirs = {name: _times_to_reach(name, runs, reference) for name, runs in peers.items()}
    own = {name: _times_to_reach(name, our_runs(name), reference) for name in ("double", "single")}
    for (peer, slow), (precision, quick) in product(theirs.items(), own.items()):
        for error, (steps, whole) in zip(_WITHIN, slow / quick, strict=True):
            print(f"To {error:.0%}, {peer} over {precision}: steps {steps:.1f} times, whole run {whole:.1f}")


if __name__ == "__main__":
    main()
