"""What every code is given: the grid, the buoys, and the fault of Shao et al. (2011)."""

import os
from pathlib import Path

import numpy as np

GRID = Path(__file__).resolve().parents[2] / "config/data/etopo5_tohoku.nc"
REGION = (138, 160, 27, 48)
END_TIME = 6000.0  # s
BUOYS = {
    "21401": (152.583, 42.617),
    "21413": (152.132, 30.533),
    "21418": (148.655, 38.735),
    "21419": (155.717, 44.435),
}
GEOCLAW_CRESTS = [0.688, 1.272, 1.956, 0.549]  # m, of its finest run in speed.py
_SHAKING = 1200  # s; until then a buoy records the earthquake itself


def data(name):
    """``TOHOKU_DATA`` is a folder with tohoku_ucsb.txt and the buoys' 21401_notide.txt and so on."""
    if "TOHOKU_DATA" not in os.environ:
        raise SystemExit("Set TOHOKU_DATA; docs/reference/benchmarks.md says where its files come from.")
    return Path(os.environ["TOHOKU_DATA"]) / name


def crest(times, heights):
    """The height and time of the highest reading. At all four buoys that is the first crest."""
    heights = np.where((times > _SHAKING) & (times <= END_TIME), heights, -np.inf)
    return heights.max(), times[heights.argmax()]


def observed_crests():
    """(buoys, 2)."""
    return np.array([crest(*np.loadtxt(data(f"{buoy}_notide.txt")).T) for buoy in BUOYS])
