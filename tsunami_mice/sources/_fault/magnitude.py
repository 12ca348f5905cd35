"""Moment magnitude, and the size of a fault that goes with it."""

from __future__ import annotations

import math
from typing import Literal

from tsunami_mice.readers._faults.subfaults import Subfaults

ScalingLaw = Literal["strasser2010", "strasser2010_intraslab", "blaser2010", "wells_coppersmith1994"]
# log10 of the length and of the width in km, each as a + b × magnitude. Some laws go by the kind of fault.
_LAWS: dict[tuple[str, str], tuple[float, float, float, float]] = {
    ("strasser2010", ""): (-2.477, 0.585, -0.882, 0.351),
    ("strasser2010_intraslab", ""): (-2.350, 0.562, -1.058, 0.356),
    ("blaser2010", "reverse"): (-2.37, 0.57, -1.86, 0.46),
    ("blaser2010", "normal"): (-1.91, 0.52, -1.20, 0.36),
    ("blaser2010", "strike-slip"): (-2.69, 0.64, -1.12, 0.33),
    ("wells_coppersmith1994", "reverse"): (-2.42, 0.58, -1.61, 0.41),
    ("wells_coppersmith1994", "normal"): (-1.88, 0.50, -1.14, 0.35),
    ("wells_coppersmith1994", "strike-slip"): (-2.57, 0.62, -0.76, 0.27),
}


def moment_of(magnitude: float) -> float:
    """N m."""
    return float(10 ** (1.5 * magnitude + 9.1))


def magnitude_of(faults: Subfaults) -> float:
    return (math.log10(max(faults.rigidity @ faults.potency, 1.0)) - 9.1) / 1.5


def kind_of_fault(rake: float) -> str:
    upward = math.sin(math.radians(rake))
    return "strike-slip" if abs(upward) < math.sqrt(0.5) else "reverse" if upward > 0 else "normal"


def fault_size(law: ScalingLaw, magnitude: float, rake: float) -> tuple[float, float]:
    """Length and width, m."""
    a, b, c, d = _LAWS.get((law, "")) or _LAWS[law, kind_of_fault(rake)]
    return 1000 * 10 ** (a + b * magnitude), 1000 * 10 ** (c + d * magnitude)
