"""A wide slide in a flat channel, whose wave linear theory gives."""

import numpy as np
from scipy.integrate import quad

from tests.tsunami_mice.coast.shelf import coast
from tests.tsunami_mice.readers.grid_files import netcdf

DEPTH, THICKNESS, LENGTH, DISTANCE, SPEED, GAUGE = 100, 0.2, 2000, 1500, 10, 6000


def channel(folder, size):
    netcdf(folder / "flat.nc", [-12e3, 12e3], [-200.0, 200.0], np.full((2, 2), -DEPTH), axes=("x", "y"))
    slide = {"x": 0, "y": 0, "direction": 90, "width": 20_000, "length": LENGTH, "speed": SPEED}
    return coast(
        folder / "flat.nc",
        slide | {"distance": DISTANCE, "thickness": THICKNESS},
        gauges={"Ahead": [GAUGE, 0]},
        mesh={"size": size, "min_size": size, "gauge_size": size},
        walls=["north", "south"],
        end_time=500,
        manning=0,
    )


def linear_wave(times):
    celerity, duration = np.sqrt(9.81 * DEPTH), np.pi * DISTANCE / (2 * SPEED)

    def rising(x, t):
        s = 2 * (x - DISTANCE / 2 * (1 - np.cos(np.pi * t / duration))) / LENGTH
        return THICKNESS * np.exp(-(s**2)) * 4 * s / LENGTH * SPEED * np.sin(np.pi * t / duration)

    def surface(time):
        """d'Alembert: half of each rise of the bed travels each way."""

        def halves(t):
            return sum(rising(GAUGE + way * celerity * (time - t), t) for way in (1, -1)) / 2

        return quad(halves, 0, min(time, duration))[0]

    return np.array([surface(time) for time in times])
