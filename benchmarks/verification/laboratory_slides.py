"""Landslide waves in the laboratory. ``data`` holds the records that docs/reference/benchmarks.md names."""

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.verification import meshes
from benchmarks.verification.comparison import Comparison, Curve, Figure
from shallow_water import BedSnapshots, OpenBoundary, solve
from shallow_water.granular import Material, flow

# Enet and Grilli (2007). Lengths are in metres.
ANGLE, TANK_DEPTH, HALF_WIDTH = np.radians(15), 1.5, 1.85
THICKNESS, LENGTH, WIDTH, TRUNCATION = 0.082, 0.395, 0.680, 0.717
RECORDS = {61: ("d61g1234.txt", 0.0062), 120: ("d120g124.txt", 0.0034)}  # by submergence, mm; with the run-up
GAUGES = {2: (1.469, 0.35), 3: (1.929, 0), 4: (1.929, 0.5)}  # The first is over the slide's start.
SMOOTH = 0.01  # Manning's n of metal or glass, as in any handbook
WINDOW = 3.0  # s. The largest waves have passed every gauge by then, and the slide is still on the slope.

# Grilli et al. (2017). Heights are above the flume's floor.
FLUME_DEPTH, TOE, GATE, WEDGE_TOP, BEAD_DENSITY, FIRST_CREST = 0.33, 0.6, 0.30437, 0.2911, 1.951, 51.96
BEAD_FRICTION = 21  # degrees: the least on which glass beads flow (Pouliquen and Forterre, 2002)


def _table(path):
    names, *rows = (line.split("\t") for line in path.read_text().splitlines() if line.strip())
    values = np.array([[float(cell) if cell.strip() else np.nan for cell in row] for row in rows])
    return dict(zip(names, values.T, strict=True))


def _travel(time, acceleration, speed):
    return speed**2 / acceleration * np.log(np.cosh(acceleration * time / speed))


def _uplift(nodes, centre):
    """The thickness normal to the slope, as a height over it."""
    sharpness = 2 * np.arccosh(1 / TRUNCATION)
    along, across = (nodes[:, 0] - centre) / (LENGTH * np.cos(ANGLE)), nodes[:, 1] / WIDTH
    shape = 1 / (np.cosh(sharpness * along) * np.cosh(sharpness * across))
    return THICKNESS / (1 - TRUNCATION) * np.maximum(shape - TRUNCATION, 0) / np.cos(ANGLE)


def _lines(places, sizes):
    """Grid lines from the first place to the last, with about these distances between them."""
    fine = np.linspace(places[0], places[-1], 10_000)
    count = np.cumsum(np.diff(fine, prepend=fine[0]) / np.interp(fine, places, sizes))
    return np.interp(np.linspace(0, count[-1], round(count[-1]) + 1), count, fine)


def _rigid_run(data, submergence, scale, **options):
    kinematics = _table(data / "kinematics.txt")
    motion = curve_fit(_travel, kinematics["t (s)"], kinematics[f"s{submergence}"], (1, 1))[0]
    start = submergence / 1000 / np.tan(ANGLE) + THICKNESS / np.sin(ANGLE)
    x = _lines([-0.05, 0.1, 0.3, 2.1, 3.5, 6.5], np.array([0.008, 0.008, 0.016, 0.02, 0.05, 0.15]) / scale)
    y = _lines([0, 0.6, HALF_WIDTH], np.array([0.02, 0.025, 0.08]) / scale)
    nodes, triangles = meshes.regular(x, y)
    times = np.linspace(0, WINDOW, 301)
    uplifts = [_uplift(nodes, start + along * np.cos(ANGLE)) for along in _travel(times, *motion)]
    bed = -np.minimum(nodes[:, 0] * np.tan(ANGLE), TANK_DEPTH)
    solution = solve(
        nodes,
        triangles,
        bed,
        WINDOW,
        bed_motion=BedSnapshots(times, np.array(uplifts)),
        boundaries=[OpenBoundary(meshes.edges_at(nodes, x[-1]))],
        gauges=[(start, 0), *GAUGES.values()],
        gauge_interval=0.01,
        **{"dispersion": True, "manning": SMOOTH} | options,
    )
    shore = (bed[triangles].mean(axis=1) > 0) & (meshes.centroids(nodes, triangles)[:, 1] < y[2])
    return len(triangles), solution, np.nanmax(solution.max_elevation[shore], initial=0)


def rigid_slide(data, scale=1.0, **options):
    """NTHMP benchmark 3: each gauge's highest crest and deepest trough, against the mean of two runs."""
    comparison, errors = Comparison(0, reference="laboratory"), []
    for submergence, (name, measured_run_up) in RECORDS.items():
        comparison.cells, solution, run_up = _rigid_run(data, submergence, scale, **options)
        record = _table(data / name)
        for gauge, computed in enumerate(1000 * solution.gauge_elevation.T, 1):
            if f"g{gauge}ave" not in record:
                continue
            measured = np.interp(solution.time, record["t"], record[f"g{gauge}ave"])
            title = f"d = {submergence} mm, gauge {gauge}"
            comparison.curves.append(Curve(title, "t, s", "surface, mm", solution.time, computed, measured))
            for part, extreme in (("crest", np.max), ("trough", np.min)):
                if (gauge, part) == (1, "crest"):  # The water only sinks there; its crest is about the noise.
                    continue
                errors.append(100 * (extreme(computed) / extreme(measured) - 1))
                comparison.figures[f"{title}: error of the {part}, %"] = Figure(errors[-1], -25, 25)
        error = 100 * (run_up / measured_run_up - 1)
        comparison.figures[f"d = {submergence} mm: error of the run-up, %"] = Figure(error, -25, 25)
    comparison.figures["median error of crests and troughs, %"] = Figure(np.median(np.abs(errors)), 0, 10)
    return comparison


def glass_beads(data, scale=1.0, friction_angle=BEAD_FRICTION, **options):
    """Test 17 of Grilli et al. (2017): the granular slide's own motion, and then its waves."""
    size = 0.005 / scale
    x = np.arange(0.08, 1.6, size)
    slope = np.tan(np.radians(35)) * np.maximum(TOE - x, 0) - FLUME_DEPTH
    wedge = np.maximum(WEDGE_TOP - FLUME_DEPTH - slope, 0) * np.clip((GATE - x) / size + 0.5, 0, 1)
    material = Material(np.tan(np.radians(friction_angle)), BEAD_DENSITY)
    deposit = flow(slope[:, None], wedge[:, None], size, material, 5)

    along = np.append(x, _lines([x[-1], 2.2, 5.47], np.array([0.005, 0.012, 0.012]) / scale)[1:])
    nodes, triangles = meshes.regular(along, [0, 0.02 / scale])
    uplifts = [np.interp(nodes[:, 0], x, frame[:, 0], right=0) for frame in deposit.thickness]
    solution = solve(
        nodes,
        triangles,
        np.interp(nodes[:, 0], x, slope),
        5,
        bed_motion=BedSnapshots(deposit.times, np.array(uplifts)),
        gauges=[(GATE + distance, 0.01 / scale) for distance in (0.6, 1.6, 2.6, 3.6)],
        gauge_interval=0.01,
        **{"dispersion": True, "manning": SMOOTH} | options,
    )
    times, *records = np.loadtxt(data / "beads_test17.txt").T
    first = solution.gauge_elevation[:, 0]
    crests = np.flatnonzero((np.diff(first) < 0) & (first[:-1] > 0.1 * first.max()))
    times = times - FIRST_CREST + solution.time[crests[0]]
    comparison = Comparison(len(triangles), reference="laboratory")
    for gauge, (readings, measured) in enumerate(zip(solution.gauge_elevation.T, records, strict=True), 1):
        computed = 100 * np.interp(times, solution.time, readings)
        comparison.curves.append(Curve(f"gauge {gauge}", "t, s", "surface, cm", times, computed, measured))
        error = np.sqrt(np.mean((computed - measured) ** 2)) / np.ptp(measured)
        comparison.figures[f"gauge {gauge}: RMS error over the range"] = Figure(error, 0, 0.18)
    return comparison
