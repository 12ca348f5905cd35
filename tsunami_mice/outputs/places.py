"""Where the values of a map lie, when they are not on a mesh of ours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Places:
    """The axes of a grid, whose values go row by row; or the place of each value; or nothing."""

    size: int
    x: np.ndarray | None
    y: np.ndarray | None

    @property
    def shape(self) -> tuple[int, int] | None:
        """Of a grid."""
        if self.x is None or self.y is None or self.x.size * self.y.size != self.size:
            return None
        return self.y.size, self.x.size
