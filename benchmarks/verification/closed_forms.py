"""Cases with exact solutions. ``scale`` multiplies the resolution; other options go to the solver."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import hyp1f1, j0

from benchmarks.verification import lagrangian, meshes
from benchmarks.verification.comparison import GRAVITY, Comparison, Curve, Figure, at_time, percent_within
from shallow_water import GaussianSlide, OpenBoundary, solve

ROUNDING = 1e-12  # What thousands of steps in double precision may gather.
# The scheme is of second order. Far more would mean that something is wrong on the coarser mesh.
ORDER = (1.8, 3.0)
SLIDE_ERROR = 0.5  # % of the crest, against a solution of the same equations

# Case A: the beach's slope and the slide's μ. Then x = SLIDE_LENGTH ξ², and τ = SLIDE_RATE t.
SLOPE, MU = np.tan(np.radians(5.7)), 0.01
SLIDE_LENGTH, SLIDE_RATE = SLOPE / (4 * MU**2), np.sqrt(GRAVITY) * MU
TAUS = np.array([0.5, 1.0, 1.5])


def slide_surface(xi, tau):
    """Liu, Lynett and Synolakis (2003): the linear wave of a slide on a plane beach, in slide thicknesses."""
    nodes, weights = np.polynomial.legendre.leggauss(1500)
    omega, weights = 30 * (nodes + 1), 30 * weights
    z = -(omega**2) / 4
    even = omega * (omega**2 - 6) * np.exp(z) / 12
    odd = np.sqrt(np.pi) / 2 * (hyp1f1(1.5, 1, z) - hyp1f1(2.5, 1, z))
    free = j0(np.outer(xi, omega)) @ (weights * (even * np.cos(omega * tau) + odd * np.sin(omega * tau)))
    return (1 + 2 * xi * (xi - tau)) * np.exp(-((xi - tau) ** 2)) / 3 + free


def _slide_profiles(scale, thickness, **options):
    """The slide of case A with its height scaled by ``thickness``, and its shape and speed kept."""
    length, rate = SLIDE_LENGTH, SLIDE_RATE
    land = np.linspace(-20, 0, int(20 * scale), endpoint=False)
    sea = length * (np.linspace(0.2, 7, int(680 * scale)) ** 2 - 0.2**2)
    nodes, triangles = meshes.regular(np.append(land, sea), [0, 50])
    times = np.array([0, TAUS[-1] / rate])
    position = np.sqrt(np.maximum(nodes[:, 0], 0) / length)
    xi = np.linspace(0.5, 4, 71)
    solution = solve(
        nodes,
        triangles,
        -SLOPE * nodes[:, 0],
        times[-1],
        bed_motion=GaussianSlide(np.full(len(nodes), thickness), position, times, rate * times),
        gauges=np.column_stack([length * xi**2, np.full(len(xi), 25)]),
        gauge_interval=0.5 / rate,
        **options,
    )
    curves = [
        Curve(
            f"τ = {tau}",
            "ξ",
            "surface / δ",
            xi,
            at_time(solution, tau / rate) / thickness,
            slide_surface(xi, tau),
        )
        for tau in TAUS
    ]
    dry = Figure(sum(curve.wrongly_wet_or_dry for curve in curves), 0, 0)
    return Comparison(len(triangles), {"gauges that read dry": dry}, curves, "linear theory")


def nonlinear_slide_surfaces(xi, columns=1000):
    """Case A at each of ``TAUS`` from the Lagrangian solver, which keeps the terms that the theory drops."""
    far_shore = SLIDE_LENGTH * 9**2  # Nothing comes back from there in time.

    def bed(x, time):
        slide = np.exp(-((np.sqrt(np.maximum(x, 0) / SLIDE_LENGTH) - SLIDE_RATE * time) ** 2))
        return slide - np.minimum(SLOPE * x, far_shore - x)

    times = TAUS / SLIDE_RATE
    steps = lagrangian.evolve(lagrangian.columns(bed, 0, far_shore, columns, shallow=1.0), bed, times)
    return [np.interp(SLIDE_LENGTH * xi**2, x, surface) for time, x, surface in steps if time in times]


def slide(scale=1.0, **options):
    """Case A of the 2004 Catalina workshop: δ = 1 m, a 5.7° beach and μ = 0.01."""
    comparison = _slide_profiles(scale, 1.0, **options)
    for curve, nonlinear in zip(
        comparison.curves, nonlinear_slide_surfaces(comparison.curves[0].x), strict=True
    ):
        # The theory is linear and the slide is not, so a right answer differs from it by this much.
        gap = 100 * curve._replace(computed=nonlinear).largest_error
        comparison.figures |= {
            f"{curve.title}: error of the crest, %": percent_within(curve.crest_error, 3),
            f"{curve.title}: RMS error, % of the crest": percent_within(curve.rms_error, 3),
            f"{curve.title}: largest error, % of the crest": Figure(
                100 * curve.largest_error, gap - SLIDE_ERROR, gap + SLIDE_ERROR
            ),
            f"{curve.title}: largest error against the nonlinear solution, %": percent_within(
                curve._replace(reference=nonlinear).largest_error, SLIDE_ERROR / min(scale, 1)
            ),
        }
    return comparison


def thin_slide(scale=1.0, **options):
    """The same slide a hundred times thinner, where linear theory is all but exact."""
    comparison = _slide_profiles(scale, 0.01, **options)
    for curve in comparison.curves:
        comparison.figures[f"{curve.title}: largest error, % of the crest"] = percent_within(
            curve.largest_error, SLIDE_ERROR
        )
    return comparison


def thacker(scale=1.0, **options):
    """Thacker (1981): a plane surface that circles in a paraboloid, with a moving shoreline all round."""
    depth, offset = 0.1, 0.5  # The still shoreline's radius is 1 m.
    frequency = np.sqrt(2 * GRAVITY * depth)
    side = np.linspace(-2, 2, int(120 * scale) + 1)
    nodes, triangles = meshes.irregular(side, side)
    x, y = meshes.centroids(nodes, triangles).T
    plane = depth * offset * (2 * x - offset)
    bed = depth * ((nodes**2).sum(axis=1) - 1)
    solution = solve(
        nodes,
        triangles,
        bed,
        3 * 2 * np.pi / frequency,
        initial_surface=plane,
        initial_velocity=(0, offset * frequency),
        **options,
    )
    exact, area = np.maximum(plane - depth * (x**2 + y**2 - 1), 0), meshes.areas(nodes, triangles)
    error = area @ np.abs(solution.depth - exact) / (area @ exact)
    line = np.flatnonzero(np.abs(y) < 0.3 * (side[1] - side[0]))
    line = line[np.argsort(x[line])]
    curve = Curve("Thacker, three periods", "x, m", "depth, m", x[line], solution.depth[line], exact[line])
    return Comparison(
        len(triangles), {"L1 error of depth, %": percent_within(error, 2 / scale**1.5)}, [curve]
    )


def dam_break_depth(speed, downstream):
    """The depth at x / t after 1 m of water is let go: onto a dry bed (Ritter), or a wet one (Stoker)."""
    celerity = np.sqrt(GRAVITY)
    fan = np.clip((2 * celerity - speed) / (3 * celerity), 0, 1) ** 2
    if downstream == 0:
        return fan

    def behind_fan(depth):
        return 2 * (celerity - np.sqrt(GRAVITY * depth))

    def behind_bore(depth):
        return (depth - downstream) * np.sqrt(GRAVITY / 2 * (1 / depth + 1 / downstream))

    middle = brentq(lambda depth: behind_fan(depth) - behind_bore(depth), downstream, 1)
    return np.where(
        speed < middle * behind_fan(middle) / (middle - downstream), np.maximum(fan, middle), downstream
    )


def dam_breaks(scale=1.0, **options):
    columns = 2 * int(200 * scale)
    nodes, triangles = meshes.regular(np.linspace(-8, 8, columns + 1), np.arange(5) * 16 / columns)
    x = meshes.centroids(nodes, triangles)[:, 0]
    order = np.argsort(x)
    comparison = Comparison(len(triangles))
    for name, downstream in [("Ritter", 0.0), ("Stoker", 0.1)]:
        surface = np.where(x < 0, 1, downstream)
        depth = solve(nodes, triangles, np.zeros(len(nodes)), 1, initial_surface=surface, **options).depth
        exact = dam_break_depth(x, downstream)
        error = np.abs(depth - exact).sum() / exact.sum()
        comparison.figures[f"{name}: L1 error of depth, %"] = percent_within(error, 0.25 / scale)
        comparison.curves.append(
            Curve(f"{name}, 1 s", "x, m", "depth, m", x[order], depth[order], exact[order])
        )
    return comparison


def lake_at_rest(scale=1.0, **options):
    """Still water around rough islands; then the same basin with one side raised, to weigh the water."""
    side = np.linspace(0, 100, int(60 * scale) + 1)
    nodes, triangles = meshes.irregular(side, side)
    bed = 2 * np.sin(nodes / 7).prod(axis=1) - np.random.default_rng(0).uniform(0, 1, len(nodes))
    still = solve(nodes, triangles, bed, 200, initial_surface=0.3, **options)
    raised = np.where(meshes.centroids(nodes, triangles)[:, 0] < 30, 2.0, 0.3)
    before, after = (
        meshes.areas(nodes, triangles)
        @ solve(nodes, triangles, bed, time, initial_surface=raised, **options).depth
        for time in (1e-9, 200)
    )
    figures = {
        "largest change of the surface, m": Figure(np.nanmax(np.abs(still.surface - 0.3)), 0, ROUNDING),
        "largest speed, m/s": Figure(np.nanmax(still.max_speed), 0, ROUNDING),
        "relative change of volume in a flood": Figure(abs(after / before - 1), 0, ROUNDING),
    }
    return Comparison(len(triangles), figures)


def _standing_wave(points, time):
    """Low enough to be linear, and oblique to the walls of the unit square."""
    frequency = np.pi * np.sqrt(5 * GRAVITY)
    return 1e-6 * np.cos(np.pi * points * [1, 2]).prod(axis=-1) * np.cos(frequency * time), (0, 0)


def _vortex(points, time):
    """Steady and nonlinear: the surface's dip balances the spin."""
    radius = (points - 0.5) / 0.09
    spin = 2 * np.exp(-(radius**2).sum(axis=-1) / 2)
    return -(spin**2) / (2 * GRAVITY), spin[:, None] * radius[:, ::-1] * [-1, 1]


def convergence(scale=1.0, **options):
    """The order of the L1 error of the surface, between irregular meshes of which one is twice as fine."""
    comparison = Comparison(0)
    for name, exact, end_time in [("standing wave", _standing_wave, 0.5), ("vortex", _vortex, 0.2)]:
        errors = []
        for columns in (int(80 * scale), 2 * int(80 * scale)):
            side = np.linspace(0, 1, columns + 1)
            nodes, triangles = meshes.irregular(side, side)
            points = meshes.centroids(nodes, triangles)
            surface, velocity = exact(points, 0)
            bed = np.full(len(nodes), -1.0)
            solution = solve(
                nodes, triangles, bed, end_time, initial_surface=surface, initial_velocity=velocity, **options
            )
            errors.append(
                meshes.areas(nodes, triangles) @ np.abs(solution.surface - exact(points, end_time)[0])
            )
        comparison.cells = len(triangles)
        comparison.figures[f"order, {name}"] = Figure(np.log2(errors[0] / errors[1]), *ORDER)
    return comparison


def open_edge(scale=1.0, **options):
    """A ring wave meets an open edge. Its echo is what it differs by from the same wave in a wider sea."""
    edge, angles, size = 14, np.radians([0, 30, 45, 60, 70]), 0.15 / scale
    distances = (edge + 1) / np.cos(angles)  # from the wave's mirror image to each gauge

    def ring(width, is_open):
        nodes, triangles = meshes.regular(
            *(np.linspace(0, end, round(end / size) + 1) for end in (width, 46))
        )
        return len(triangles), solve(
            nodes,
            triangles,
            np.full(len(nodes), -1.0),
            distances[-1] + 3,
            initial_surface=1e-3 * np.exp(-(meshes.centroids(nodes, triangles) ** 2).sum(axis=1) / 2.25),
            boundaries=[OpenBoundary(meshes.edges_at(nodes, width))] * is_open,
            gauges=np.column_stack([np.full(len(angles), edge - 1), distances * np.sin(angles)]),
            gauge_interval=0.05,
            gravity=1,
            **options,
        )

    (_, wide), (_, walled), (cells, opened) = ring(2 * edge, False), ring(edge, False), ring(edge, True)
    comparison = Comparison(cells, reference="a wider sea")
    for gauge, angle in enumerate(np.degrees(angles).round()):
        due = np.abs(wide.time - distances[gauge] + 1) < 4
        exact, wall, echo = (run.gauge_elevation[due, gauge] for run in (wide, walled, opened))
        share = np.abs(echo - exact).max() / np.abs(wall - exact).max()
        comparison.figures[f"{angle:g}°: echo, % of a wall's"] = Figure(100 * share, 0, 5)
        comparison.curves.append(Curve(f"{angle:g}°", "t √(g/d)", "surface / d", wide.time[due], echo, exact))
    return comparison
