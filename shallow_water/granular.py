"""A layer of debris that flows over a regular grid, and comes to rest.

The equations are Savage and Hutter's with an even earth pressure, in map coordinates as by Hergarten and Robl
(2015): gravity and friction are weakened by the square of the slope's cosine. Velocities lie between the
points (Stelling and Duinmeijer, 2003), so that where friction holds them at zero nothing creeps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallow_water import _checks as check
from shallow_water._compile import inline, kernel

__all__ = ["Deposit", "Material", "flow"]

_COURANT = 0.4
_THINNEST = 1e-3  # of the greatest thickness at the start. A thinner layer stays where it is.
_AT_REST = 5e-3  # of its greatest momentum. What moves after that is only a trickle down its track.
_FRAME_TRAVEL = 1.0  # spacings that the mass moves, on average, between two frames
_FIRST_FRAMES = 40  # in the time that it would take to fall the size of its scar


class Material(NamedTuple):
    """What the debris is made of."""

    friction: float  # the tangent of the angle of basal friction
    density: float  # over that of water
    turbulence: float = np.inf  # Voellmy's ξ, m/s²
    added_mass: float = 0.0  # of water that moves with it, by volume


class Deposit(NamedTuple):
    """The layer at a series of times, of which the last is when it stopped, if it did."""

    times: np.ndarray  # (frames,) s
    thickness: np.ndarray  # (frames, rows, columns) m, measured upright
    top_speed: float  # m/s: the greatest mean, by volume, over the map
    at_rest: bool


class _Work(NamedTuple):
    """Arrays of (2, rows, columns) hold the value towards the next row, and that towards the next column."""

    bed: np.ndarray
    thickness: np.ndarray
    velocity: np.ndarray
    flux: np.ndarray
    trial: np.ndarray
    gravity: np.ndarray  # what is left of it under water and on the slope; 0 across a wall
    box: np.ndarray  # the first and last row, and column, that the debris has reached


@inline
def _carried(behind: float, own: float, ahead: float, courant: float) -> float:
    """The thickness that leaves a point, with van Leer's slope."""
    product = (own - behind) * (ahead - own)
    return own + (1 - courant) * product / (ahead - behind) if product > 0 else own


@inline
def _move_debris(work: _Work, ratio: float) -> None:
    """``ratio`` is the time step over the spacing."""
    height, flux, box = work.thickness, work.flux, work.box
    for axis in range(2):
        di, dj = 1 - axis, axis
        for i in range(box[0] - 1, box[1] + 1):
            for j in range(box[2] - 1, box[3] + 1):
                speed, here, there = work.velocity[axis, i, j], height[i, j], height[i + di, j + dj]
                if speed > 0:
                    flux[axis, i, j] = speed * _carried(height[i - di, j - dj], here, there, ratio * speed)
                else:
                    beyond = height[i + 2 * di, j + 2 * dj]
                    flux[axis, i, j] = speed * _carried(beyond, there, here, -ratio * speed)
    for i in range(box[0] - 1, box[1] + 2):
        for j in range(box[2] - 1, box[3] + 2):
            height[i, j] -= ratio * (flux[0, i, j] - flux[0, i - 1, j] + flux[1, i, j] - flux[1, i, j - 1])


@inline
def _widen(work: _Work, thinnest: float) -> None:
    box, height = work.box, work.thickness
    for i in range(box[0] - 1, box[1] + 2):
        for j in range(box[2] - 1, box[3] + 2):
            if height[i, j] > thinnest:
                box[0], box[1], box[2], box[3] = (
                    min(box[0], i),
                    max(box[1], i),
                    min(box[2], j),
                    max(box[3], j),
                )


@inline
def _without_friction(work: _Work, axis: int, i: int, j: int, ratio: float) -> float:
    """The velocity after gravity, and after the debris that has come in has brought its momentum."""
    di, dj = 1 - axis, axis
    height, own, across, velocity = work.thickness, work.flux[axis], work.flux[1 - axis], work.velocity[axis]
    speed = velocity[i, j]
    brought = max(own[i - di, j - dj] + own[i, j], 0.0) * (velocity[i - di, j - dj] - speed)
    brought -= min(own[i + di, j + dj] + own[i, j], 0.0) * (velocity[i + di, j + dj] - speed)
    before, after = (
        across[i - dj, j - di] + across[i + di - dj, j + dj - di],
        across[i, j] + across[i + di, j + dj],
    )
    brought += max(before, 0.0) * (velocity[i - dj, j - di] - speed)
    brought -= min(after, 0.0) * (velocity[i + dj, j + di] - speed)
    rise = work.bed[i + di, j + dj] + height[i + di, j + dj] - work.bed[i, j] - height[i, j]
    return speed + ratio * (
        brought / (height[i, j] + height[i + di, j + dj]) - work.gravity[axis, i, j] * rise
    )


@inline
def _accelerate(work: _Work, friction: float, drag: float, thinnest: float, ratio: float, dt: float) -> None:
    height, trial, box = work.thickness, work.trial, work.box
    for axis in range(2):
        for i in range(box[0] - 1, box[1] + 1):
            for j in range(box[2] - 1, box[3] + 1):
                here, there, speed = height[i, j], height[i + 1 - axis, j + axis], 0.0
                if max(here, there) > thinnest and work.gravity[axis, i, j] > 0:
                    speed = _without_friction(work, axis, i, j, ratio)
                trial[axis, i, j] = speed if (here if speed > 0 else there) > thinnest else 0.0
    for axis in range(2):
        di, dj, other = 1 - axis, axis, trial[1 - axis]
        for i in range(box[0] - 1, box[1] + 1):
            for j in range(box[2] - 1, box[3] + 1):
                own, kept = trial[axis, i, j], 0.0
                if own:
                    sideways = other[i, j] + other[i + di, j + dj] + other[i - dj, j - di]
                    sideways = 0.25 * (sideways + other[i + di - dj, j + dj - di])
                    speed = np.sqrt(own * own + sideways * sideways)
                    left = max(speed - dt * friction * work.gravity[axis, i, j], 0.0)
                    braking = dt * drag * left / (0.5 * (height[i, j] + height[i + di, j + dj]))
                    kept = left / (speed * (0.5 + np.sqrt(0.25 + braking)))
                work.velocity[axis, i, j] = own * kept


@inline
def _survey(work: _Work) -> tuple[float, float]:
    """The fastest signal, and the sum of thickness times speed."""
    box, velocity, fastest, momentum = work.box, work.velocity, 0.0, 0.0
    for i in range(box[0], box[1] + 1):
        for j in range(box[2], box[3] + 1):
            before, after = (
                (velocity[0, i - 1, j], velocity[1, i, j - 1]),
                (velocity[0, i, j], velocity[1, i, j]),
            )
            leaving = max(after[0], 0.0) + max(after[1], 0.0) - min(before[0], 0.0) - min(before[1], 0.0)
            gravity = max(work.gravity[0, i, j], work.gravity[1, i, j])
            fastest = max(fastest, leaving + np.sqrt(gravity * max(work.thickness[i, j], 0.0)))
            momentum += work.thickness[i, j] * 0.5 * np.hypot(before[0] + after[0], before[1] + after[1])
    return fastest, momentum


@kernel
def _advance(
    work: _Work, resistance: tuple[float, float, float], spacing: float, longest: float, seconds: float
) -> tuple[float, float]:
    """Goes on for ``seconds``, or until the mass has moved by a frame. Gives the time and the momentum."""
    friction, drag, thinnest = resistance
    volume, time, travel = 0.0, 0.0, 0.0
    for height in work.thickness.flat:
        volume += height
    fastest, momentum = _survey(work)
    while time < seconds and travel < _FRAME_TRAVEL * spacing * volume:
        dt = min(longest, _COURANT * spacing / fastest, seconds - time)
        _move_debris(work, dt / spacing)
        _widen(work, thinnest)
        _accelerate(work, friction, drag, thinnest, dt / spacing, dt)
        fastest, momentum = _survey(work)
        time, travel = time + dt, travel + dt * momentum
    return time, momentum


def _effective_gravity(bed: np.ndarray, material: Material, gravity: float) -> np.ndarray:
    rises = [np.diff(bed, axis=axis, append=np.nan) for axis in (0, 1)]
    slopes = np.nan_to_num(np.gradient(bed))
    under_water = np.nan_to_num(bed) < 0
    light = (
        gravity * (material.density - under_water) / (material.density + material.added_mass * under_water)
    )
    return np.nan_to_num([light / (1 + rises[axis] ** 2 + slopes[1 - axis] ** 2) for axis in (0, 1)])


def flow(
    bed: np.ndarray,
    thickness: np.ndarray,
    spacing: float,
    material: Material,
    end_time: float,
    gravity: float = 9.81,
) -> Deposit:
    """Releases a layer from rest. Below a bed of 0 it is under water, which buoys it up.

    Args:
        bed: (rows, columns) the surface that it slides on, m. NaN is a wall, as is the grid's edge.
        thickness: (rows, columns) m, measured upright.
        spacing: m between the points.
        material: its friction and density.
        end_time: s. It is followed no longer.
        gravity: m/s².
    """
    thickness = check.numbers("thickness", thickness, (None, None))
    if np.shape(bed) != thickness.shape:
        raise ValueError(f"bed has shape {np.shape(bed)}, and thickness {thickness.shape}")
    given = {
        "spacing": spacing,
        "end_time": end_time,
        "gravity": gravity,
        "density - 1": material.density - 1,
    }
    for name, value in given.items():
        check.positive(name, value)
    if not (material.friction >= 0 and material.added_mass >= 0 and material.turbulence > 0):
        raise ValueError("friction and added_mass must not be negative, and turbulence must be positive")
    if not (thickness.min() >= 0 and thickness.max() > 0) or np.isnan(bed[thickness > 0]).any():
        raise ValueError("the thickness must be above 0 somewhere, nowhere below it, and 0 on the walls")
    rim = 3  # points, so that no kernel reads beyond the arrays
    bed, height = np.pad(bed.astype(float), rim, constant_values=np.nan), np.pad(thickness.astype(float), rim)
    rows, columns = height.nonzero()
    box = np.array([rows.min(), rows.max(), columns.min(), columns.max()])
    weakened = _effective_gravity(bed / spacing, material, gravity)
    velocity, flux, trial = np.zeros((3, 2, *bed.shape))
    work = _Work(np.nan_to_num(bed), height, velocity, flux, trial, weakened, box)
    resistance = float(material.friction), gravity / material.turbulence, _THINNEST * float(height.max())
    # From rest, no point may gather in one step a speed that would empty it in the next.
    steepest = np.nanmax(
        np.abs([np.diff(bed + height, axis=axis, append=np.nan) for axis in (0, 1)]) * weakened
    )
    longest = 0.25 * spacing / np.sqrt(steepest + gravity * height.max() * _THINNEST)
    interval = min(np.sqrt(spacing * np.sqrt(len(rows)) / gravity), end_time) / _FIRST_FRAMES

    times, frames, most, momentum = [0.0], [thickness.astype(np.float32)], 0.0, np.inf
    while times[-1] < end_time and momentum > _AT_REST * most:
        # Frames begin close together, since the first acceleration makes the wave.
        seconds = min(max(interval, 0.1 * times[-1]), end_time - times[-1])
        taken, momentum = _advance(work, resistance, float(spacing), float(longest), float(seconds))
        if momentum == 0 and most == 0:
            break
        times.append(min(times[-1] + taken, end_time))
        frames.append(height[rim:-rim, rim:-rim].astype(np.float32))
        most = max(most, momentum)
    return Deposit(
        np.array(times), np.array(frames), float(most / height.sum()), bool(momentum <= _AT_REST * most)
    )
