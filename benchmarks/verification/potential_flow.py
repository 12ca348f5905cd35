"""Dispersion against irrotational flow over a flat bed. Depth and gravity are 1."""

import numpy as np

from benchmarks.verification import meshes
from benchmarks.verification.comparison import Comparison, Curve, Figure, percent_within
from shallow_water import BedSnapshots, GaussianSlide, solve

PHYSICS = {"gravity": 1, "dispersion": True}
HUMP_HEIGHT = 1e-3  # low enough to be linear
HUMP_GAUGES = np.array([(-3, 0), (0, 0), (2, 1.5), (5, 0), (7, 3)], float)
HUMP_TIME, PERIODIC_SEA = 14, 64  # Nothing goes round a sea this wide, or comes back from the mesh's walls.


def phase_speed(scale=1.0, **options):
    """Five periods of a standing wave, on an irregular mesh."""
    wavenumbers, speeds, columns = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 5]), [], round(40 * scale)
    exact = np.sqrt(np.tanh(wavenumbers) / wavenumbers)
    for k, speed in zip(wavenumbers, exact, strict=True):
        along = np.linspace(0, 2 * np.pi / k, columns + 1)
        nodes, triangles = meshes.irregular(along, along[:7], jitter=0.2)
        solution = solve(
            nodes,
            triangles,
            np.full(len(nodes), -1.0),
            5 * along[-1] / speed,
            initial_surface=1e-4 * np.cos(k * meshes.centroids(nodes, triangles)[:, 0]),
            gauges=[(along[-1] / 2, along[3])],
            **PHYSICS | options,
        )
        time, wave = solution.time, solution.gauge_elevation[:, 0]
        last = np.flatnonzero(wave[:-1] * wave[1:] < 0)
        crossings = time[last] - wave[last] * np.diff(time)[last] / np.diff(wave)[last]
        speeds.append(np.pi / (k * np.diff(crossings).mean()))
    figures = {
        f"kh = {k:g}: error of phase speed, %": percent_within(error, 2)
        for k, error in zip(wavenumbers, speeds / exact - 1, strict=True)
    }
    curve = Curve("Phase speed", "kh", "c / √(gh)", wavenumbers, np.array(speeds), exact)
    return Comparison(len(triangles), figures, [curve], "potential flow")


def hump_shape(x, y, length):
    """``length`` lies between the points where it is 1/e as high as at its centre."""
    return HUMP_HEIGHT * np.exp(-(x**2 + y**2) / (length / 2) ** 2)


def linear_waves(times, length, travel, rise):
    """(times, gauges), by Fourier transform. ``travel`` and ``rise`` give the hump's place and height."""
    x = np.fft.fftfreq(256, 1 / PERIODIC_SEA)
    along = 2 * np.pi * np.fft.fftfreq(256, PERIODIC_SEA / 256)[:, None]
    k = np.hypot(along, along.T)
    frequency = np.sqrt(k * np.tanh(k))
    felt = np.fft.fft2(hump_shape(x[:, None], x, length)) / (np.cosh(k) * k.size)
    at_gauges = np.array([np.exp(1j * (along * gx + along.T * gy)) for gx, gy in HUMP_GAUGES]) * felt
    # Each change of the bed sends out a wave each way, from the middle of its interval.
    turn, waves, readings = (
        np.exp(0.5j * frequency * (times[1] - times[0])),
        np.zeros((2, *k.shape), complex),
        [],
    )
    turns, bed = np.array([turn, 1 / turn]), rise[0] * np.exp(-1j * along * travel[0])
    for place, height in zip(travel[1:], rise[1:], strict=True):
        moved = height * np.exp(-1j * along * place)
        waves, bed = (waves * turns + (moved - bed) / 2) * turns, moved
        readings.append(np.tensordot(at_gauges, waves.sum(axis=0)).real)
    return np.vstack([np.zeros(len(HUMP_GAUGES)), readings])


def _graded(size, first, last, edge):
    """Grid lines ``size`` apart from ``first`` to ``last``, which spread out until ``edge`` beyond."""
    beyond = np.cumsum(size * 1.08 ** np.arange(1, 200))
    beyond = beyond[: np.searchsorted(beyond, edge) + 1]
    inner = np.arange(first, last + size / 2, size)
    return np.concatenate([first - beyond[::-1], inner, inner[-1] + beyond])


def _hump(scale, sudden, length=2.0, **options):
    size = 0.1 / scale
    across = _graded(size, 0, 4, 7)
    nodes, triangles = meshes.regular(_graded(size, -4, 8, 7), across[across >= 0])
    times = np.arange(0, HUMP_TIME + 0.01, 0.05)
    if sudden:
        travel, rise = 0 * times, np.minimum(np.arange(len(times)), 1)
        motion = BedSnapshots(
            times[1] / 2 + np.array([0, 1e-9]), np.outer([0, 1], hump_shape(*nodes.T, length))
        )
    else:
        travel, rise = 2 * (1 - np.cos(np.pi * np.minimum(times / 10, 1))), np.ones(len(times))
        motion = GaussianSlide(
            hump_shape(0, nodes[:, 1], length), 2 * nodes[:, 0] / length, times, 2 * travel / length
        )
    solution = solve(
        nodes,
        triangles,
        np.full(len(nodes), -1.0),
        HUMP_TIME,
        bed_motion=motion,
        gauges=HUMP_GAUGES,
        gauge_interval=0.05,
        **PHYSICS | options,
    )
    comparison = Comparison(len(triangles), reference="potential flow")
    exact = linear_waves(times, length, travel, rise)
    for (x, y), computed, wave in zip(HUMP_GAUGES, solution.gauge_elevation.T, exact.T, strict=True):
        title = f"({x:g}, {y:g})"
        comparison.curves.append(
            Curve(title, "t √(g/h)", "surface / hump", times, computed / HUMP_HEIGHT, wave / HUMP_HEIGHT)
        )
        for name, extreme in (("crest", np.max), ("trough", np.min)):
            error = (extreme(computed) - extreme(wave)) / np.abs(wave).max()
            comparison.figures[f"{title}: error of the {name}, % of the largest wave"] = percent_within(
                error, 5
            )
    return comparison


def sliding_hump(scale=1.0, **options):
    """A hump two depths long slides four depths, at up to 0.63 of the speed of long waves."""
    return _hump(scale, sudden=False, **options)


def sudden_hump(scale=1.0, **options):
    """The same hump rises in an instant."""
    return _hump(scale, sudden=True, **options)


def solitary_profile(x, height):
    """The surface and the speed of a solitary wave, to third order in its height (Grimshaw, 1971)."""
    sharpness = np.sqrt(0.75 * height) * (1 - 5 / 8 * height + 71 / 128 * height**2)
    s = 1 / np.cosh(sharpness * x) ** 2
    surface = height * s * (1 - (1 - s) * (0.75 * height - height**2 * (5 / 8 - 101 / 80 * s)))
    return surface, np.sqrt(1 + height - height**2 / 20 - 3 / 70 * height**3)


def soliton(scale=1.0, **options):
    """Solitary waves travel 100 depths along a channel."""
    size, start = 0.1 / scale, 25
    nodes, triangles = meshes.regular(np.arange(0, 150, size), size * np.arange(3))
    x = meshes.centroids(nodes, triangles)[:, 0]
    end = np.flatnonzero(np.abs(x - start - 100) < 15)
    end = end[np.argsort(x[end])]
    comparison = Comparison(len(triangles), reference="Grimshaw")
    for height in (0.1, 0.2, 0.3):
        surface, speed = solitary_profile(x - start, height)
        solution = solve(
            nodes,
            triangles,
            np.full(len(nodes), -1.0),
            100 / speed,
            initial_surface=surface,
            initial_velocity=np.outer(surface / (1 + surface), [speed, 0]),
            **PHYSICS | options,
        )
        exact = solitary_profile(x[end] - start - 100, height)[0]
        curve = Curve(f"H = {height} h", "x / h", "surface / h", x[end] - start, solution.surface[end], exact)
        comparison.curves.append(curve)
        comparison.figures[f"{curve.title}: error of the height, %"] = percent_within(curve.crest_error, 2)
        lag = curve.x[curve.computed.argmax()] - 100
        comparison.figures[f"{curve.title}: error of the crest's place, depths"] = Figure(lag, -0.5, 0.5)
    return comparison
