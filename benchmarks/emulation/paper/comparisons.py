"""The paper's comparisons of designs on test functions and on the basin (its sections 4 to 7)."""

from __future__ import annotations

import time
from functools import partial

import numpy as np

import mice
from benchmarks.emulation.functions import Problem
from benchmarks.emulation.harness import complete, find_problem, holdout, score, table_head, table_row
from benchmarks.emulation.paper.workspace import Workspace, draw_curves, panels, with_error

SIZES = (25, 50, 75, 100, 120)
ERROR, LARGEST, FITTING, CANDIDATES, SELECTION = range(5)  # the columns of a replicate
DESIGNS = {
    "ALM-1000": {"criterion": "alm"},
    "ALC-150": {"criterion": "alc"},
    "MICE-150": {},
    "MICE-300": {"candidates": 300},
}
HYPERCUBES = {"MmLHD": "maximin", "mMLHD": "minimax"}
VOLNA_SECONDS = 850  # a run, in the paper


def errors(problem: Problem, test: tuple, X: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    emulator = mice.Emulator.paper(bounds=problem.bounds).fit(X, y)
    error, _, largest = score(test[1], *emulator.predict(test[0], return_std=True))
    return error, largest


def sequential(problem: Problem, test: tuple, settings: dict, seed: int) -> np.ndarray:
    design, rows = mice.SequentialDesign.paper(problem.bounds, seed=seed, **settings), []
    for size in SIZES:
        complete(design, problem, size)
        rows.append([*errors(problem, test, design.X_, design.y_), *design.timings_.values()])
    return np.array(rows)


def one_shot(problem: Problem, test: tuple, criterion: str, sizes: tuple, seed: int) -> np.ndarray:
    rows = np.full((len(SIZES), 5), np.nan)
    for size in sizes:
        start = time.process_time()
        X = mice.latin_hypercube(size, problem.bounds, criterion=criterion, seed=seed)
        seconds = time.process_time() - start
        rows[SIZES.index(size)] = *errors(problem, test, X, problem.run(X)), 0, seconds, 0
    return rows


def replicated(workspace: Workspace, name: str, designs: dict[str, dict | str]) -> dict[str, np.ndarray]:
    """By label, (replicates, sizes, columns). A design is a hypercube, or a sequential one's settings."""
    problem = find_problem(name, workspace.resolution)
    test, results = holdout(problem), {}
    # Each size of a hypercube needs runs of its own, which only the basin makes costly.
    key, sizes = (f"basin {workspace.resolution:g}", SIZES[-1:]) if name == "basin" else (name, SIZES[1:])
    for label, design in designs.items():
        if isinstance(design, str):
            compute = partial(one_shot, problem, test, design, sizes)
        else:
            compute = partial(sequential, problem, test, design)
        results[label] = workspace.replicate(f"{key}, {design}".replace(":", ""), compute)
    print(
        table_head([name, "nRMSPE", "max error", "fitting, s", "candidates, s", "selection, s", "total, s"])
    )
    for label, result in results.items():
        last, seconds = result[:, -1], result[:, -1, FITTING:].mean(axis=0)
        accuracy = with_error(last[:, ERROR]), with_error(last[:, LARGEST])
        print(
            table_row([label, *accuracy, *(f"{part:.2f}" for part in (*seconds, seconds.sum()))]), flush=True
        )
    return results


def column(results: dict[str, np.ndarray], index: int) -> dict[str, np.ndarray]:
    return {label: result[..., index] for label, result in results.items()}


def draw_times(axes, results: dict[str, np.ndarray]) -> None:
    seconds = np.array([result[:, -1, FITTING:].mean(axis=0) for result in results.values()]).T
    for part, below, label in zip(
        seconds, seconds.cumsum(axis=0) - seconds, ("fitting", "candidates", "selection"), strict=True
    ):
        axes.barh(list(results), part, left=below, label=label)
    axes.set_xlabel(f"CPU seconds for {SIZES[-1]} points")
    axes.legend(fontsize=8)


def criteria(name: str, workspace: Workspace) -> None:
    skipped = ("MICE-300", "mMLHD") if name == "basin" else ()
    designs = {label: design for label, design in (DESIGNS | HYPERCUBES).items() if label not in skipped}
    results = replicated(workspace, name, designs)
    figure, axes = panels(2, 2)
    draw_curves(axes[0], SIZES, column(results, ERROR), "normalised RMSPE")
    draw_curves(axes[1], SIZES, column(results, LARGEST), "maximum error")
    draw_times(axes[2], results)
    run_seconds = VOLNA_SECONDS if name == "basin" else 0
    for label, result in results.items():
        mean = result.mean(axis=0)
        cost = mean[:, FITTING:].sum(axis=1) + run_seconds * np.array(SIZES)
        axes[3].semilogy(cost, mean[:, ERROR], "o-", label=label, markersize=4)
    axes[3].set(xlabel=f"seconds, at {run_seconds} s a run", ylabel="normalised RMSPE")
    axes[3].legend(fontsize=8)
    figure.suptitle(name)
    workspace.save(figure, name)


def smoothing_sweep(workspace: Workspace) -> None:
    designs = {
        f"τ_s² = {value:g}": {} if value == 1 else {"smoothing": value} for value in (1e-12, 0.01, 1, 100)
    }
    figure, axes = panels(3)
    for panel, name in zip(axes, ("oscillatory4", "oscillatory8", "piston"), strict=True):
        draw_curves(panel, SIZES, column(replicated(workspace, name, designs), ERROR), "normalised RMSPE")
        panel.set_title(name)
        print()
    workspace.save(figure, "smoothing")


def sparse_updates(workspace: Workspace) -> None:
    designs = {"every step": {}, "every 5th": {"refit_every": 5}, "every 10th": {"refit_every": 10}}
    figure, axes = panels(2)
    for panel, name in zip(axes, ("oscillatory4", "piston"), strict=True):
        results = replicated(workspace, name, designs)
        draw_times(panel, results)
        panel.set_title(name)
        # Candidates and selection are the same work in every design, so they cancel any change of load.
        costs = {
            label: result[:, -1, FITTING:].sum() / result[:, -1, CANDIDATES:].sum()
            for label, result in results.items()
        }
        savings = (f"{label} {1 - cost / costs['every step']:.0%}" for label, cost in costs.items())
        print(f"\nTime saved: {', '.join(savings)}\n")
    workspace.save(figure, "updates")
