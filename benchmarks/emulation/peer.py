"""dgpsi at the paper's settings: product Matérn 5/2, the likelihood at every step, 150 candidates."""

from __future__ import annotations

import dgpsi
import numpy as np

import mice
from benchmarks.emulation.functions import Problem

dgpsi.set_thread(1)


class Peer:
    """A finished MICE design, from the same two points that `mice` starts with."""

    def __init__(self, problem: Problem, runs: int, seed: int) -> None:
        self._lower, self._width = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)
        p, rng = len(problem.bounds), np.random.default_rng(seed)
        X = mice.SequentialDesign(problem.bounds, seed=seed).ask(2)
        x, y = (X - self._lower) / self._width, problem.run(X)
        kernel = dgpsi.kernel(length=np.ones(p), name="matern2.5", nugget=1e-8, scale_est=True)
        self._process = dgpsi.gp(x, self._standardise(y), kernel)
        while True:
            if len(x) >= (20 if p > 4 else 10):
                self._process.train()
            if len(x) == runs:
                break
            candidates = (rng.random((150, p)).argsort(axis=0) + rng.random((150, p))) / 150
            point = candidates[self._process.metric(candidates, method="MICE", nugget_s=1.0)[0]]
            x, y = np.vstack([x, point]), np.append(y, problem.run(self._lower + point * self._width))
            self._process.update_xy(x, self._standardise(y))

    def _standardise(self, y: np.ndarray) -> np.ndarray:
        self._offset, self._scale = y.mean(), y.std()
        return ((y - self._offset) / self._scale)[:, None]

    def predict(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = self._process.predict((X - self._lower) / self._width)
        return self._offset + self._scale * mean[:, 0], self._scale * np.sqrt(variance[:, 0])
