"""Runs the verification cases, prints their figures and draws them. Exits with 1 if any misses its limit.

python -m benchmarks.verification                        every case; about 2 minutes
python -m benchmarks.verification --scale 0.5            half as fine; about 20 s
python -m benchmarks.verification thacker monai --plots docs/images

NTHMP_DATA names the folder that holds bp01_solitary_wave and bp07_monai, and SLIDES_DATA that of the
laboratory slides.
See docs/reference/benchmarks.md.
"""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.verification import (
    closed_forms,
    laboratory_slides,
    moving_slides,
    nthmp,
    potential_flow,
    sphere,
)

# Each module's cases, and the variable that names the folder of its data.
MODULES = {
    closed_forms: (
        None,
        ["lake_at_rest", "convergence", "dam_breaks", "thacker", "slide", "thin_slide", "open_edge"],
    ),
    nthmp: ("NTHMP_DATA", ["solitary_wave", "monai"]),
    potential_flow: (None, ["phase_speed", "sliding_hump", "sudden_hump", "soliton"]),
    laboratory_slides: ("SLIDES_DATA", ["rigid_slide", "glass_beads"]),
    sphere: (None, ["ring_wave"]),
    moving_slides: (None, ["block_on_a_plane", "debris_on_a_plane"]),
}
CASES = {name: (getattr(module, name), data) for module, (data, names) in MODULES.items() for name in names}


def draw(comparison, path):
    columns = len(comparison.curves) if len(comparison.curves) <= 5 else -(-len(comparison.curves) // 2)
    rows = -(-len(comparison.curves) // columns)
    figure = Figure(figsize=(max(min(3.6 * columns, 13), 5), 2.7 * rows), layout="constrained")
    for index, curve in enumerate(comparison.curves):
        axes = figure.add_subplot(rows, columns, index + 1, title=curve.title)
        axes.plot(curve.x, curve.reference, color="0.7", linewidth=3, label=comparison.reference)
        axes.plot(curve.x, curve.computed, color="#0b4f8a", linewidth=1.1, label="solver")
        axes.set(xlabel=curve.x_label, ylabel=curve.y_label)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=80)


def describe_limit(figure):
    return f"±{figure.high:.3g}" if figure.low == -figure.high else f"{figure.low:.3g} to {figure.high:.3g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the resolution")
    parser.add_argument("--plots", type=Path, default=Path("results/verification"), metavar="FOLDER")
    parser.add_argument("--precision", choices=["double", "single"], default="double")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument(
        "--dispersion", action=argparse.BooleanOptionalAction, help="in place of the case's own"
    )
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    options.plots.mkdir(parents=True, exist_ok=True)

    missed = False
    for name in options.cases or CASES:
        case, data = CASES[name]
        if data and not os.environ.get(data):
            print(f"\n{name}: skipped, as {data} is not set")
            continue
        if data:
            case = partial(case, Path(os.environ[data]))
        settings = {"precision": options.precision, "threads": options.threads}
        if options.dispersion is not None:
            settings["dispersion"] = options.dispersion
        comparison = case(options.scale, **settings)
        cells = f", {comparison.cells:,} triangles" if comparison.cells else ""
        print(f"\n{name}{cells}\n\n| figure | value | limit |\n|---|---|---|")
        for label, figure in comparison.figures.items():
            verdict = "" if figure.passes else " MISSED"
            print(f"| {label} | {figure.value:.3g} | {describe_limit(figure)}{verdict} |", flush=True)
        missed |= bool(comparison.failures())
        if comparison.curves:
            draw(comparison, options.plots / f"{name.replace('_', '-')}.png")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
