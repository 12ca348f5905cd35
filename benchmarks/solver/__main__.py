"""The built-in solver, ANUGA and VOLNA on the same meshes. A peer that is not installed is left out.

python -m benchmarks.solver            1,000, 100,000 and 1,000,000 triangles, and the time to 2%
python -m benchmarks.solver --short    the peers skip the largest mesh and the longest runs
python -m benchmarks.solver --cpu-time --threads 1 --cells 100000 --part throughput    on a busy machine
"""

import argparse
import time

import numpy as np

from benchmarks.solver import accuracy, throughput
from tsunami_mice.errors import UserError
from tsunami_mice.simulators.anuga import Anuga
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.simulators.volna import Volna

SIMULATORS = {"builtin": Builtin(), "anuga": Anuga(), "volna": Volna(gpu=False)}
PRECISIONS = {"builtin": np.float64, "builtin, single": np.float32}
TARGET_CELLS, LARGE = 100_000, 1_000_000


def installed(names):
    for name in names:
        try:
            SIMULATORS[name].check_available()
            yield name
        except UserError as error:
            print(f"left out: {error}")


def report_ratio(label, ratio, target):
    print(f"{label}: {ratio:.3g} times (target {target}){'' if ratio >= target else ' MISSED'}")


def compare_throughput(codes, options, clock):
    bandwidths = {threads: throughput.bandwidth(threads, clock) for threads in options.threads}
    for threads, bandwidth in bandwidths.items():
        print(f"memory bandwidth on {threads} thread(s): {bandwidth / 1e9:.1f} GB/s")
    print("\n| triangles | code | threads | million cell-steps/s | bytes a cell | share of bandwidth |")
    print("|---|---|---|---|---|---|")
    rates = {}
    codes = [variant for code in codes for variant in (PRECISIONS if code == "builtin" else [code])]
    for cells in options.cells:
        for code in codes:
            if options.short and cells >= LARGE and code not in PRECISIONS:
                continue
            for threads in options.threads:
                rate, memory = throughput.measure(code, cells, threads, clock)
                rates[cells, code, threads] = rate
                # A small mesh stays in cache, and its memory is lost in the program's own.
                size = f"{memory:.0f}" if cells >= TARGET_CELLS else ""
                share = ""
                if code in PRECISIONS and cells >= LARGE:
                    share = f"{rate * throughput.streamed_bytes(PRECISIONS[code]) / bandwidths[threads]:.0%}"
                print(f"| {cells:,} | {code} | {threads} | {rate / 1e6:.3g} | {size} | {share} |", flush=True)
    print()
    for label, faster, slower, target in [
        ("built-in over ANUGA", ("builtin", 1), ("anuga", 1), 20),
        ("built-in over VOLNA", ("builtin", 1), ("volna", 1), 5),
        ("two threads over one", ("builtin", 2), ("builtin", 1), 1.6),
    ]:
        if (TARGET_CELLS, *faster) in rates and (TARGET_CELLS, *slower) in rates:
            ratio = rates[TARGET_CELLS, *faster] / rates[TARGET_CELLS, *slower]
            report_ratio(f"{label} at {TARGET_CELLS:,} triangles", ratio, target)


def compare_accuracy(codes, options, clock):
    print(
        "\n| code | resolution | triangles | error, % | whole run, s | steps, s |\n|---|---|---|---|---|---|"
    )
    seconds = {
        code: accuracy.time_to_tolerance(
            code, SIMULATORS[code], options.strip_width, options.time_limit, clock
        )
        for code in codes
    }
    print()
    for code, taken in seconds.items():
        print(f"time to 2%, {code}: " + (f"{taken.whole:.3g} s" if taken else "not reached"))
    if seconds.get("builtin") and seconds.get("anuga"):
        for part, peer, own in zip(
            accuracy.Seconds._fields, seconds["anuga"], seconds["builtin"], strict=True
        ):
            report_ratio(f"built-in sooner than ANUGA, {part}", peer / own, 100)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--part", choices=["throughput", "accuracy"], help="only this one")
    parser.add_argument("--codes", nargs="+", choices=SIMULATORS, default=list(SIMULATORS))
    parser.add_argument("--cells", nargs="+", type=int, default=[1000, TARGET_CELLS, LARGE])
    parser.add_argument("--threads", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--strip-width", type=float, default=10.0, help="of the basin, m")
    parser.add_argument(
        "--time-limit", type=float, help="for one run of the basin, s; 120, or 20 with --short"
    )
    parser.add_argument("--cpu-time", action="store_true", help="count CPU time, not wall time")
    options = parser.parse_args()
    if options.cpu_time and options.threads != [1] and options.part != "accuracy":
        parser.error("CPU time says nothing of threads: add --threads 1")
    options.time_limit = options.time_limit or (20 if options.short else 120)
    codes = list(installed(options.codes))
    clock = throughput.cpu_time if options.cpu_time else time.perf_counter
    if options.part != "accuracy":
        compare_throughput(codes, options, clock)
    if options.part != "throughput":
        compare_accuracy(codes, options, clock)


if __name__ == "__main__":
    main()
