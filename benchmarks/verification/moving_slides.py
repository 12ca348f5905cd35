"""Slides that move by themselves, on a plane, against closed forms."""

import numpy as np

from benchmarks.verification.comparison import GRAVITY, Comparison, Curve, Figure, percent_within
from shallow_water.granular import Material, flow
from tsunami_mice.sites.raster import Raster
from tsunami_mice.sources.rigid import Block, slide_down


def block_on_a_plane(scale=1.0, **_):
    """s = (u² / a) ln cosh(a t / u), as in Grilli and Watts (2005). The plane dips to the north-east."""
    block = Block(radius=100, friction=np.tan(np.radians(2)), density=1.85, added_mass=1, drag=0.003)
    ground, comparison = Raster.over(np.full(2, -200.0), np.full(2, 8000.0), 100), Comparison(0)
    for degrees in (3, 15, 35):
        angle, inertia = np.radians(degrees), block.density + block.added_mass
        plane = ground.holding(-1000 - np.tan(angle) * ground.points @ [0.6, 0.8])
        course = slide_down(block, np.zeros(2), plane, 150, GRAVITY)
        start = GRAVITY * (block.density - 1) / inertia * (np.sin(angle) - block.friction * np.cos(angle))
        limit = np.sqrt(start * inertia / block.drag)
        exact = limit**2 / start * np.log(np.cosh(start * course.times / limit))
        travel = np.hypot(*course.track.T) / np.cos(angle)
        comparison.curves.append(Curve(f"{degrees}°", "t, s", "travel, m", course.times, travel, exact))
        error = np.abs(travel[1:] / exact[1:] - 1).max()
        comparison.figures[f"{degrees}°: largest error of the travel, %"] = percent_within(error, 1)
    return comparison


def debris_on_a_plane(scale=1.0, **_):
    """The dam break with friction of Mangeney, Heinrich and Roche (2000); then a heap that comes to rest."""
    spacing, comparison = 1 / scale, Comparison(0)
    x = np.arange(-700, 700, spacing) + spacing / 2
    for degrees, friction_degrees in ((20, 10), (35, 20)):
        slope, friction = np.tan(np.radians([degrees, friction_degrees]))
        material = Material(friction, density=2)
        deposit = flow(-1000 - slope * x[:, None], 20.0 * (x[:, None] < 0), spacing, material, 12)
        gravity = GRAVITY / 2 / (1 + slope**2)
        drifted = x - gravity * (slope - friction) * 12**2 / 2
        exact = 20 * np.clip((2 - drifted / (12 * np.sqrt(20 * gravity))) / 3, 0, 1) ** 2
        near = x > -200  # The layer's other end makes a wave too.
        title = f"{degrees}°, friction {friction_degrees}°"
        curve = Curve(title, "x, m", "thickness, m", x[near], deposit.thickness[-1, near, 0], exact[near])
        comparison.curves.append(curve)
        fan = (curve.reference > 0) & (curve.reference < 20)
        error = np.abs(curve.computed - curve.reference).sum() / curve.reference[fan].sum()
        comparison.figures[f"{title}: L1 error, % of the fan"] = percent_within(error, 2 / scale)

    x, y = 10 * spacing * np.mgrid[0 : int(200 * scale), -int(50 * scale) : int(50 * scale)]
    heap = 30 * np.maximum(1 - ((x - 200) ** 2 + y**2) / 150**2, 0)
    friction, bed = np.tan(np.radians(10)), -100 - 300 * np.tanh(x / 700)
    deposit = flow(bed, heap, 10 * spacing, Material(friction, density=2), 3000)
    change = np.abs(deposit.thickness.sum(axis=(1, 2), dtype=float) / heap.sum() - 1).max()
    comparison.figures["a heap: change of volume"] = Figure(change, 0, 1e-6)  # Frames are kept as singles.
    comparison.figures["a heap: time at which it rests, s"] = Figure(deposit.times[-1], 30, 1000)
    return comparison
