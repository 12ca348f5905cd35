"""The paper's experiments on two-dimensional grids (its section 3)."""

from __future__ import annotations

from functools import partial

import numpy as np

import mice
from benchmarks.emulation.functions import PROBLEMS, Problem
from benchmarks.emulation.harness import complete, score, table_head, table_row
from benchmarks.emulation.paper.workspace import Workspace, draw_curves, panels, with_error

SQUARE = np.array([[0.0, 1.0], [0.0, 1.0]])


def grid(side: int) -> np.ndarray:
    return np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2, indexing="ij"), axis=-1).reshape(-1, 2)


def fixed(*lengths: float) -> mice.Emulator:
    """The paper's emulator with length scales in the paper's convention, sqrt(2) times ours."""
    return mice.Emulator.paper(bounds=SQUARE, lengthscales=np.array(lengths) / np.sqrt(2))


def grid_errors(
    values: np.ndarray, criterion: str, emulator: mice.Emulator, sizes: range, seed: int
) -> np.ndarray:
    """Errors on a 21 × 21 grid of values, with the 11 × 11 sub-grid as candidates and the rest held out."""
    points, rng = grid(21), np.random.default_rng(seed)
    offered = (np.rint(20 * points) % 2 == 0).all(axis=1)
    problem = Problem(SQUARE, lambda X: values[np.rint(20 * X).astype(int) @ [21, 1]])
    X = rng.permutation(points[offered])
    if criterion != "random":
        design = mice.SequentialDesign.paper(SQUARE, criterion, emulator=emulator, candidates=points[offered])
        design.tell(X[:2], problem.run(X[:2]))
        complete(design, problem, sizes[-1])
        X = design.X_
    fits = (emulator.fit(X[:size], problem.run(X[:size])) for size in sizes)
    return np.array([score(values[~offered], *fit.predict(points[~offered], True))[0] for fit in fits])


def print_errors(sizes: range, curves: dict[str, np.ndarray]) -> None:
    shown = range(1, len(sizes), 2)
    print(table_head(["nRMSPE at", *(f"{sizes[index]} runs" for index in shown)]))
    for name, errors in curves.items():
        print(table_row([name, *(with_error(errors[:, index]) for index in shown)]))


def random_field(workspace: Workspace) -> None:
    """One realisation of a field whose covariance the emulator knows."""
    lengths, sizes = np.array([0.8, 0.5]), range(5, 31, 5)
    scaled = grid(21) / lengths
    covariance = np.exp(-0.5 * np.sum((scaled[:, None] - scaled) ** 2, axis=2)) + 1e-12 * np.eye(len(scaled))
    values = np.linalg.cholesky(covariance) @ np.random.default_rng(0).standard_normal(len(scaled))
    known = mice.Emulator.paper(kernel="squared_exponential", bounds=SQUARE, lengthscales=lengths)
    curves = {
        name: workspace.replicate(
            f"field, {name}",
            partial(grid_errors, values, name.lower(), known, sizes),
            10 if name == "random" else 1,
        )
        for name in ("ALM", "ALC", "MI", "random")
    }
    print_errors(sizes, curves)
    figure, (left, right) = panels(2)
    figure.colorbar(left.imshow(values.reshape(21, 21).T, origin="lower", extent=(0, 1, 0, 1)))
    left.set_title("a Gaussian random field")
    draw_curves(right, sizes, curves, "normalised RMSPE")
    workspace.save(figure, "field")


def branin(workspace: Workspace) -> None:
    """MI with guessed length scales, and with estimated ones."""
    problem, sizes = PROBLEMS["branin"], range(10, 61, 10)
    values = problem.run(problem.bounds[:, 0] + grid(21) * np.ptp(problem.bounds, axis=1))
    emulators = {f"MI {guess}": fixed(*guess) for guess in ((1, 1), (0.5, 1), (0.36, 1.35))}
    emulators["MI-MLE"] = mice.Emulator.paper(bounds=SQUARE)
    curves = {
        name: workspace.replicate(f"branin, {name}", partial(grid_errors, values, "mi", emulator, sizes))
        for name, emulator in emulators.items()
    }
    print_errors(sizes, curves)
    figure, (axes,) = panels(1)
    draw_curves(axes, sizes, curves, "normalised RMSPE")
    workspace.save(figure, "branin")


def started(criterion: str, **settings: object) -> mice.SequentialDesign:
    design = mice.SequentialDesign.paper(SQUARE, criterion, emulator=fixed(0.4, 1), **settings)
    design.tell([[0.3, 0.6], [0.7, 0.4]], [0.0, 1.0])
    return design


def clustered_candidates(workspace: Workspace) -> None:
    """Scores of MI and MICE as the candidates change, and the points that each criterion picks."""
    offers = {"7 × 7 grid": grid(7), "grid and (2/3, 0.15)": np.vstack([grid(7), [2 / 3, 0.15]])}
    offers |= {f"hypercube {seed + 1}": mice.latin_hypercube(100, SQUARE, seed=seed) for seed in range(2)}
    figure, axes = panels(len(offers), 2)
    print(table_head(["best candidate", *offers]))
    for row, criterion in enumerate(("MI", "MICE")):
        design, best = started(criterion), []
        for panel, (name, points) in zip(axes[row * len(offers) :], offers.items(), strict=False):
            scores = design.scores(points)
            best.append(points[scores.argmax()])
            panel.scatter(*points.T, c=scores, cmap="coolwarm")
            panel.plot(*design.X_.T, "ko")
            panel.plot(*best[-1], "k+", markersize=16)
            panel.set_title(f"{criterion}: {name}")
        print(table_row([criterion, *(f"({x:.2f}, {y:.2f})" for x, y in best)]))
    workspace.save(figure, "clustered")

    figure, axes = panels(4)
    print("\n" + table_head(["criterion", "of 15 points picked from an 11 × 11 grid, on its edge"]))
    for panel, criterion in zip(axes, ("ALM", "ALC", "MI", "MICE"), strict=True):
        design = started(criterion, candidates=grid(11))
        picked = design.ask(15)
        rest = np.array([point for point in grid(11) if not (picked == point).all(axis=1).any()])
        panel.scatter(*rest.T, c=design.scores(rest), cmap="coolwarm")
        panel.plot(*np.vstack([design.X_, picked]).T, "ko")
        panel.set_title(criterion)
        print(table_row([criterion, np.isin(picked, (0, 1)).any(axis=1).sum()]))
    workspace.save(figure, "selection")
