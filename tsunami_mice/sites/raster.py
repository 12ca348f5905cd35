"""Values on an even grid in the metres of the mesh, which do not depend on the mesh."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tsunami_mice.late import late_scipy


@dataclass(frozen=True)
class Raster:
    origin: np.ndarray  # (2,) m: the place of values[0, 0]
    spacing: float  # m
    values: np.ndarray  # (along x, along y)

    @classmethod
    def over(cls, low: np.ndarray, high: np.ndarray, spacing: float) -> Raster:
        """Zeros from one corner to the other."""
        return cls(low, spacing, np.zeros(np.ceil((high - low) / spacing).astype(int) + 1))

    @property
    def points(self) -> np.ndarray:
        return self.origin + self.spacing * np.moveaxis(np.indices(self.values.shape), 0, -1)

    def holding(self, values: np.ndarray) -> Raster:
        return replace(self, values=values)

    def at(self, points: np.ndarray, beyond: float = np.nan) -> np.ndarray:
        """Bilinear, at points of shape (..., 2)."""
        places = np.moveaxis((points - self.origin) / self.spacing, -1, 0)
        found: np.ndarray = late_scipy().ndimage.map_coordinates(
            self.values, places, order=1, cval=beyond, output=float
        )
        return found
