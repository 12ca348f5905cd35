"""Where the reproduction keeps its replicates and figures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Workspace:
    folder: Path
    replicates: int
    resolution: float

    def replicate(self, key: str, compute: Callable[[int], np.ndarray], times: int = 1) -> np.ndarray:
        """The results of every seed, stacked; each is computed once."""
        (self.folder / "replicates").mkdir(parents=True, exist_ok=True)
        results = []
        for seed in range(times * self.replicates):
            path = self.folder / "replicates" / f"{key}, seed {seed}.npy"
            if not path.exists():
                np.save(draft := path.with_name("draft.npy"), compute(seed))
                draft.replace(path)
            results.append(np.load(path))
        return np.array(results)

    def save(self, figure: Figure, name: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.folder / f"{name}.png", dpi=80)


def panels(columns: int, rows: int = 1) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(4.2 * columns, 3.4 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def draw_curves(axes: Axes, sizes: Sequence[int], curves: dict[str, np.ndarray], label: str) -> None:
    """The mean over replicates of each curve (replicates, sizes), on a logarithmic scale."""
    for name, values in curves.items():
        axes.semilogy(sizes, values.mean(axis=0), "o--" if "LHD" in name else "-", label=name, markersize=4)
    axes.set(xlabel="design size", ylabel=label)
    axes.legend(fontsize=8)


def with_error(values: np.ndarray) -> str:
    """The mean over replicates, and its standard error."""
    spread = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return f"{values.mean():.3g} ± {spread:.1g}"
