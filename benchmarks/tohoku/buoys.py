"""The UCSB fault against the buoys, with nothing fitted: python -m benchmarks.tohoku.buoys [--plot FILE]"""

import argparse
import tempfile

import numpy as np
from matplotlib.figure import Figure

from benchmarks.tohoku import ours
from benchmarks.tohoku.event import BUOYS, END_TIME, data, observed_crests

# Whether all subfaults slip at once, and whether there is dispersion.
_RUNS = {
    "the file's times": (False, False),
    "the file's times, dispersion": (False, True),
    "all at once": (True, False),
    "all at once, dispersion": (True, True),
}


def draw(runs, path):
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    for gauge, (buoy, (_, arrival)) in enumerate(zip(BUOYS, observed_crests(), strict=True)):
        axes = figure.add_subplot(2, 2, gauge + 1, title=buoy, xlabel="time, s", ylabel="surface, m")
        times, heights = np.unique(np.loadtxt(data(f"{buoy}_notide.txt")), axis=0).T
        shown = (times > arrival - 900) & (times < min(arrival + 900, END_TIME))
        axes.plot(times[shown], heights[shown], color="0.7", linewidth=3, label="observed")
        for name, run in runs.items():
            axes.plot(run.result.time, run.result.gauge_elevation[:, gauge], linewidth=1, label=name)
        axes.set_xlim(times[shown][[0, -1]])
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--refinement", type=float, default=1.0)
    options, observed, runs = parser.parse_args(), observed_crests(), {}
    print("observed:", observed[:, 0].round(2), observed[:, 1])
    with tempfile.TemporaryDirectory() as folder:
        for name, (all_at_once, dispersion) in _RUNS.items():
            fault = {"subfaults": data("tohoku_ucsb.txt"), "all_at_once": all_at_once}
            coast = {"earthquake": fault, "mesh": {"refinement": options.refinement}}
            run = runs[name] = ours.run(folder, coast, dispersion=dispersion)
            error = np.median(np.abs(run.crests[:, 0] / observed[:, 0] - 1))
            early = (observed[:, 1] - run.crests[:, 1]).round()
            print(
                f"{name}: {run.crests[:, 0].round(3)} m, median error {error:.1%}, early by {early} s",
                end="; ",
            )
            print(f"{run.cells:,} cells, {run.result.seconds:.1f} s", flush=True)
    if options.plot:
        draw(runs, options.plot)


if __name__ == "__main__":
    main()
