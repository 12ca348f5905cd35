"""Makes a study's site from the bathymetry, and catches the slips that would give a hazard of zero."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tsunami_mice.errors import UserError
from tsunami_mice.readers import Grid, read_grid
from tsunami_mice.scenarios.coast._frame import Frame, choose_frame, outline, sample, transform
from tsunami_mice.scenarios.coast._mesh import make_mesh
from tsunami_mice.scenarios.coast._site import Site
from tsunami_mice.scenarios.coast._source import locate

if TYPE_CHECKING:
    from tsunami_mice.scenarios.coast._scenario import Coast

_UPSIDE_DOWN = "If the bathymetry holds depths, set coast.positive to 'down'"


def _read(coast: Coast) -> Grid:
    grid = read_grid(
        locate(coast.bathymetry),
        region=coast.region,
        degrees=coast.slide.in_degrees,
        **coast.model_dump(include={"crs", "positive", "unit", "variable", "no_data"}),
    )
    if grid.elevation.min() >= coast.sea_level:
        raise UserError(f"coast.bathymetry: none of it is under water. {_UPSIDE_DOWN}")
    return replace(grid, elevation=grid.elevation - coast.sea_level)


def _check_inside(what: str, points: np.ndarray, grid: Grid, frame: Frame) -> None:
    x, y = transform(points.reshape(-1, 2), frame.metres, grid.crs).T
    with np.errstate(invalid="ignore"):
        if grid.degrees:
            x = grid.x[0] + (x - grid.x[0]) % 360
    if not ((grid.x[0] <= x) & (x <= grid.x[-1]) & (grid.y[0] <= y) & (y <= grid.y[-1])).all():
        corners = transform(np.c_[grid.x[[0, -1]], grid.y[[0, -1]]], grid.crs, frame.metres)
        raise UserError(
            f"{what} outside the bathymetry, or the region taken from it, which runs from "
            f"{frame.describe(corners[0])} to {frame.describe(corners[1])}; "
            "a position is [longitude, latitude] or [x, y], as the slide's is"
        )


def _check_slide(start: float, end: float) -> None:
    """Takes the bed at both ends of the track in the middle of the ranges."""
    if end >= 0:
        raise UserError(
            f"coast.slide: it stops on land, {end:.3g} m above the sea; check its position, and its "
            f"direction (clockwise from north). {_UPSIDE_DOWN}"
        )
    if end > start + 0.1 * abs(start):
        warnings.warn(
            f"coast.slide runs uphill, from {-start:.3g} to {-end:.3g} m deep; "
            "its direction is where it heads, clockwise from north",
            stacklevel=2,
        )


def _place_gauge(site: Site, name: str, on_land: bool) -> tuple[float, float]:
    point, centres = np.array(site.gauges[name]), site.mesh.centroids
    key, beds = f"coast.{'land_' * on_land}gauges.{name}", site.bed[site.mesh.triangles]
    if (cell := site.cell_at(point)) is None:
        raise UserError(f"{key} is on the edge of the mesh; move it inward")
    ground = beds[cell].mean()
    if on_land:
        if ground < 0:
            raise UserError(f"{key} is under {-ground:.3g} m of water; move it ashore, or list it in gauges")
        # At a cell's centre every solver has the same ground, so that the depth there starts from 0.
        return float(centres[cell, 0]), float(centres[cell, 1])
    if ground >= 0:
        wet = centres[beds.max(axis=1) < 0]
        nearest = wet[np.linalg.norm(wet - point, axis=1).argsort()[:1]]
        raise UserError(
            f"{key} is on land, {ground:.3g} m above the sea; move it into the water"
            + "".join(f", which is nearest at {site.frame.describe(place)}" for place in nearest)
            + f", or list it in land_gauges. {_UPSIDE_DOWN}"
        )
    return site.gauges[name]


def _arrival_times(site: Site, source: np.ndarray, gravity: float) -> np.ndarray:
    """When a long wave from the nodes nearest ``source`` reaches each node, along the mesh's wet edges."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes, triangles = site.mesh.nodes, site.mesh.triangles
    # Neighbours pass along their common edge in opposite senses, so no pair comes twice.
    edges = np.c_[triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]
    edges = edges[(site.bed[edges] < 0).all(axis=1)]
    speeds = np.sqrt(-gravity * site.bed[edges]).mean(axis=1)
    seconds = np.linalg.norm(nodes[edges[:, 0]] - nodes[edges[:, 1]], axis=1) / speeds
    graph = coo_matrix((seconds, tuple(edges.T)), shape=(len(nodes), len(nodes))).tocsr()
    starts = [np.linalg.norm(nodes - point, axis=1).argmin() for point in source]
    return dijkstra(graph, directed=False, indices=np.unique(starts), min_only=True)


def _warn_if_unreached(coast: Coast, site: Site, track: np.ndarray) -> None:
    arrivals = _arrival_times(site, track, coast.gravity)
    for name in coast.gauges:
        arrival = arrivals[site.mesh.triangles[site.cell_at(np.array(site.gauges[name]))]].min()
        if np.isinf(arrival):
            warnings.warn(f"on this mesh no water joins the gauge '{name}' to the slide", stacklevel=2)
        elif arrival > coast.end_time:
            warnings.warn(
                f"the wave needs about {arrival:.0f} s to reach the gauge '{name}', "
                f"but coast.end_time is {coast.end_time:g} s",
                stacklevel=2,
            )


def survey(coast: Coast) -> Site:
    grid = _read(coast)
    frame = choose_frame(grid, coast.slide.in_degrees)
    bed_at = partial(sample, grid, frame)
    gauges = {name: frame.to_metres(np.array(at)) for name, at in (coast.gauges | coast.land_gauges).items()}
    for name, point in gauges.items():
        _check_inside(f"coast: the gauge '{name}' is", point, grid, frame)
    tracks = coast.slide.extreme_tracks(frame)
    _check_inside("coast.slide can start", tracks[:, 0], grid, frame)
    _check_inside("coast.slide can travel (see its distance and direction)", tracks[:, 1], grid, frame)
    typical = coast.slide.track(coast.slide.middle(), frame)
    _check_slide(*bed_at(typical))

    sides = {side: transform(points, grid.crs, frame.metres) for side, points in outline(grid).items()}
    mesh = make_mesh(coast.mesh, sides, bed_at, np.array(list(gauges.values())), coast.slide, tracks)
    site = Site(
        mesh, bed_at(mesh.nodes), {name: (float(x), float(y)) for name, (x, y) in gauges.items()}, frame
    )
    site = replace(
        site, gauges={name: _place_gauge(site, name, name in coast.land_gauges) for name in gauges}
    )
    _warn_if_unreached(coast, site, typical)
    return site
