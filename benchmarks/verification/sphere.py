"""A ring wave on a sphere of constant depth, against its series of Legendre polynomials."""

import numpy as np
from numpy.polynomial import legendre

from benchmarks.verification import meshes
from benchmarks.verification.comparison import GRAVITY, Comparison, Curve, Figure, percent_within
from shallow_water import solve

RADIUS, DEPTH = 6_371_000.0, 4000.0
_LATITUDE, _WIDTH, _DISTANCE = np.radians(60), 200e3, 1200e3  # of the hump, and from it to the gauges
_BEARINGS = np.radians(np.arange(0, 360, 15))


def mercator(longitude, latitude):
    return RADIUS * np.column_stack([longitude, np.arctanh(np.sin(latitude))])


def latitudes(points):
    return np.arcsin(np.tanh(points[:, 1] / RADIUS))


def _hump(angle):
    return 0.1 * np.exp(-((RADIUS * angle / _WIDTH) ** 2))


def exact_surface(angle, times):
    cosines, weights = legendre.leggauss(1000)
    degrees = np.arange(300)
    parts = (degrees + 0.5) * ((weights * _hump(np.arccos(cosines))) @ legendre.legvander(cosines, 299))
    frequencies = np.sqrt(GRAVITY * DEPTH * degrees * (degrees + 1)) / RADIUS
    return np.cos(np.outer(times, frequencies)) @ (parts * legendre.legvander(np.cos(angle), 299)[0])


def ring_wave(scale=1.0, **options):
    """On Mercator's map, whose scale runs from 1.5 at the southern gauge to 3 at the northern one."""
    corners = mercator(np.radians([-32, 32]), np.radians([44, 75]))
    counts = (np.ptp(corners, axis=0) / 25e3 * scale).astype(int)
    nodes, triangles = meshes.irregular(*map(np.linspace, *corners, counts), jitter=0.15)
    centres = meshes.centroids(nodes, triangles)
    north, east = latitudes(centres), centres[:, 0] / RADIUS
    away = np.arccos(np.sin(_LATITUDE) * np.sin(north) + np.cos(_LATITUDE) * np.cos(north) * np.cos(east))
    arc = _DISTANCE / RADIUS
    sines = np.sin(_LATITUDE) * np.cos(arc) + np.cos(_LATITUDE) * np.sin(arc) * np.cos(_BEARINGS)
    turns = np.arctan2(
        np.sin(_BEARINGS) * np.sin(arc) * np.cos(_LATITUDE), np.cos(arc) - np.sin(_LATITUDE) * sines
    )
    problem = nodes, triangles, np.full(len(nodes), -DEPTH)
    options |= {"map_scale": 1 / np.cos(latitudes(nodes)), "local_steps": not options.get("dispersion")}
    is_double = options.get("precision") != "single"
    wave = solve(
        *problem,
        6600,
        initial_surface=_hump(away),
        gauges=mercator(turns, np.arcsin(sines)),
        gauge_interval=2,
        **options,
    )
    exact, heights = exact_surface(arc, wave.time), wave.gauge_elevation
    crests = heights.max(axis=0)
    arrivals, arrival = (
        wave.time[(series > series.max(axis=0) / 2).argmax(axis=0)] for series in (heights, exact)
    )
    rough = -DEPTH * np.random.default_rng(0).uniform(0.01, 1, len(nodes))
    lake = solve(nodes, triangles, rough, 1000, coriolis=1.26e-4, **options)

    figures = {
        "crests' greatest departure from their mean, %": percent_within(
            np.abs(crests / crests.mean() - 1).max(), 1 / scale
        ),
        "crests' greatest error, %": percent_within(np.abs(crests / exact.max() - 1).max(), 2 / scale),
        "arrivals' greatest error, %": percent_within(np.abs(arrivals / arrival - 1).max(), 1),
        "speed of still water over a rough bed, m/s": Figure(
            lake.max_speed.max(), 0, 1e-10 if is_double else 1e-3
        ),
    }
    curves = [
        Curve(f"1,200 km {name}", "time, s", "surface, m", wave.time, heights[:, gauge], exact)
        for name, gauge in (("north", 0), ("east", 6), ("south", 12))
    ]
    return Comparison(len(triangles), figures, curves)
