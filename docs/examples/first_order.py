"""A small shallow-water code for `simulator: command`: python first_order.py CASE.nc RESULT.nc

First-order finite volumes, with Rusanov's flux and hydrostatic reconstruction. It uses nothing from
tsunami-mice, so it shows all that a program in any language has to read and write.
"""

import sys

import numpy as np
from netCDF4 import Dataset

DRY = 1e-3  # m
OPEN, WAVE = 2, 3  # codes of tag_boundary


def read_case(path):
    with Dataset(path) as file:
        file.set_auto_mask(False)
        return file.__dict__ | {name: variable[...] for name, variable in file.variables.items()}


def bed_at(case, time):
    """The mean bed of each cell."""
    uplift = 0.0
    if case["bed_motion"] == "gaussian_slide":
        travel = np.interp(time, case["motion_time"], case["slide_travel"])
        uplift = case["slide_amplitude"] * np.exp(-((case["slide_position"] - travel) ** 2))
    elif case["bed_motion"] == "snapshots":
        weights = [np.interp(time, case["motion_time"], row) for row in np.eye(len(case["motion_time"]))]
        uplift = weights @ case["uplift"]
    return (case["bed"] + uplift)[case["cell_nodes"].T].mean(axis=0)


def find_neighbours(case):
    """For the three sides of each cell: the cell beyond (itself at a boundary), and which are open."""
    cells = case["cell_nodes"].tolist()
    sides = [(nodes[k], nodes[(k + 1) % 3]) for k in range(3) for nodes in cells]
    owner = {side: number % len(cells) for number, side in enumerate(sides)}
    open_edges = set()
    if "tag_boundary" in case:
        edges = case["tagged_edge_nodes"][case["tag_boundary"][case["tagged_edge_tag"]] == OPEN]
        open_edges = set(map(frozenset, edges.tolist()))
    beyond = np.reshape([owner.get((b, a), owner[a, b]) for a, b in sides], (3, -1))
    return beyond, np.reshape([frozenset(side) in open_edges for side in sides], (3, -1))


def sea_level(surface, wet, beyond, current):
    """Outside each cell, were it open. Water at rest that is not level is a wave, and the sea lies lower."""
    is_wave = (wet[beyond] & (surface[beyond] != surface)).any(axis=0) & (current == 0)
    return np.where(wet, np.where(is_wave, np.median(surface[wet]) if wet.any() else 0, surface), -np.inf)


def solve(case):
    """Points and velocities are complex numbers, x + iy."""
    g, end = case["gravity"], case["end_time"]
    corners = (case["node_x"] + 1j * case["node_y"])[case["cell_nodes"].T]
    sides = np.roll(corners, -1, axis=0) - corners
    length, normal = abs(sides), -1j * sides / abs(sides)
    area = (sides[0].conj() * sides[1]).imag / 2
    beyond, is_open = find_neighbours(case)
    is_wall = (beyond == np.arange(len(area))) & ~is_open
    points = case["gauge_x"] + 1j * case["gauge_y"]
    gauges = [((point - corners) / normal).real.max(axis=0).argmin() for point in points]

    time, bed = 0.0, bed_at(case, 0.0)
    depth = np.maximum(case["initial_surface"] - bed, 0)
    current = case.get("initial_u", 0) + 1j * case.get("initial_v", 0)
    momentum, sea = depth * current, sea_level(bed + depth, depth > 0, beyond, current)
    times, series, highest = [], [], np.full(len(area), np.nan)
    while True:
        surface = np.where(depth > DRY, bed + depth, np.nan)
        times.append(time)
        series.append(surface[gauges])
        highest = np.fmax(highest, surface)
        if time >= end:
            return times, series, highest

        # On both sides of each edge: depth over the higher bed, and velocity with its normal part real.
        velocity = np.where(depth > DRY, momentum / np.maximum(depth, DRY), 0)
        sill = np.maximum(bed, bed[beyond])
        h = np.maximum(bed + depth - sill, 0)
        h_out = np.maximum(np.where(is_open, sea, (bed + depth)[beyond]) - sill, 0)
        u = velocity / normal
        u_out = np.where(is_wall, -u.conj(), np.where(is_open, current, velocity[beyond]) / normal)
        speed = np.maximum(abs(u.real), abs(u_out.real)) + np.sqrt(g * np.maximum(h, h_out))
        q, q_out = h * u, h_out * u_out
        mass = (q.real + q_out.real - speed * (h_out - h)) / 2
        push = (q * u.real + q_out * u_out.real - speed * (q_out - q).real + g * (h_out**2 - h**2) / 2) / 2
        push -= 0.5j * np.maximum(abs(u.real), abs(u_out.real)) * (q_out - q).imag

        stop = min([end, *(knot for knot in case.get("motion_time", []) if knot > time)])
        step = min(1.6 / ((speed * length).sum(axis=0) / area).max(initial=1e-9), end / 100, stop - time)
        depth = np.maximum(depth - step * (mass * length).sum(axis=0) / area, 0)
        momentum = momentum - step * (push * normal * length).sum(axis=0) / area
        drag = g * case["manning"] ** 2 * abs(velocity) / np.maximum(depth, DRY) ** (4 / 3)
        momentum = np.where(depth > DRY, momentum / (1 + step * drag), 0)
        time = stop if step == stop - time else time + step
        bed = bed_at(case, time)


def write_result(path, times, series, highest):
    with Dataset(path, "w") as file:
        file.setncatts({"format_version": 1, "solver": "first_order", "steps": len(times) - 1})
        for dimension, length in {"time": len(times), "gauge": len(series[0]), "cell": len(highest)}.items():
            file.createDimension(dimension, length)
        file.createVariable("time", "f8", ["time"])[:] = times
        file.createVariable("gauge_elevation", "f8", ["time", "gauge"])[:] = series
        file.createVariable("max_elevation", "f8", ["cell"])[:] = highest


if __name__ == "__main__":
    case = read_case(sys.argv[1])
    if case["format_version"] > 1 or WAVE in case.get("tag_boundary", []):
        print("first_order.py reads format version 1, and has no wave boundary")
        sys.exit(65)
    write_result(sys.argv[2], *solve(case))
