"""Makes a site from its settings, and catches the slips that would give a hazard of zero."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from tsunami_mice.doubts import gathering
from tsunami_mice.errors import UserError
from tsunami_mice.sites.frame import Globe
from tsunami_mice.sites.friction import read_friction
from tsunami_mice.sites.gauges import place_gauges
from tsunami_mice.sites.mesh import check_cells, make_mesh
from tsunami_mice.sites.own_mesh import OwnMesh
from tsunami_mice.sites.reading import read_terrain
from tsunami_mice.sites.sea import find_low_land, wet_edges
from tsunami_mice.sites.settings import Friction, SiteSettings
from tsunami_mice.sites.site import Footprint, Site
from tsunami_mice.sites.terrain import Terrain
from tsunami_mice.subdivision import PARTS, subdivide
from volna_io import Mesh

FindFootprint = Callable[[Terrain], Footprint]
_FEWEST_IN_A_WAVE = 5  # cells. With so few, the worst of Tohoku's crests is a third too low.


def _travel(site: Site, origins: np.ndarray, names: list[str]) -> dict[str, float | None]:
    """A long wave's time to each gauge under a gravity of 1, along the wet edges; None if none lead there."""
    nodes, edges = site.mesh.nodes, wet_edges(site.mesh, site.bed)
    speeds = np.sqrt(-site.bed[edges]) * (1 if site.map_scale is None else site.map_scale[edges])
    seconds = np.linalg.norm(nodes[edges[:, 0]] - nodes[edges[:, 1]], axis=1) / speeds.mean(axis=1)
    graph = coo_matrix((seconds, tuple(edges.T)), shape=(len(nodes), len(nodes))).tocsr()
    starts = [np.linalg.norm(nodes - point, axis=1).argmin() for point in origins]
    arrivals = dijkstra(graph, directed=False, indices=np.unique(starts), min_only=True)
    places = {name: site.mesh.locate(site.gauges[name]) for name in names}
    times = {
        name: float(arrivals[site.mesh.triangles[place[0]]].min()) for name, place in places.items() if place
    }
    return {name: time if math.isfinite(time) else None for name, time in times.items()}


def _refined(terrain: Terrain, settings: SiteSettings) -> tuple[Mesh, np.ndarray]:
    """The user's mesh and its bed."""
    assert terrain.own is not None
    mesh, bed, cuts = terrain.own.mesh, terrain.own.bed, round(math.log2(settings.mesh.refinement))
    check_cells(len(mesh.triangles) * PARTS**cuts, settings.mesh, "give a coarser file, or lower refinement")
    for _ in range(cuts):
        mesh, carry = subdivide(mesh)
        bed = terrain.bed_at(mesh.nodes) if terrain.layers else carry(bed)
    return mesh, bed


def _walled_at(mesh: Mesh, low_land: np.ndarray) -> Mesh:
    """An open edge would let the sea onto low land from beyond the region, so there it loses its tag."""
    keys = mesh.edge_keys(mesh.boundary_edges[low_land[mesh.boundary_cells]])
    kept = {tag: edges[~np.isin(mesh.edge_keys(edges), keys)] for tag, edges in mesh.tagged_edges.items()}
    return replace(mesh, tagged_edges={tag: edges for tag, edges in kept.items() if len(edges)})


def _dispersion(site: Site, footprint: Footprint) -> dict[str, float]:
    """At each gauge, the dispersion time of Glimsdal et al. (2013): 6 depth² distance / length³."""
    if not footprint.wave:
        return {}
    length, depth = footprint.wave
    distances = {name: math.sqrt(depth) * travel for name, travel in site.travel.items() if travel}
    return {name: 6 * depth**2 * distance / length**3 for name, distance in distances.items()}


def _warn_of_too_few_cells(site: Site, footprint: Footprint) -> None:
    """Over the source, and at gauges in water about as deep. In the shallows any wave is short."""
    if not footprint.wave:
        return
    length, depth = footprint.wave
    gauges = np.reshape(list(site.gauges.values()), (-1, 2))
    fewest = np.inf
    for points, typical in ((footprint.origins, np.median), (gauges, np.min)):
        depths, cells = -site.surface.at(points), site.surface.size_at(points) / site.frame.scale(points)
        if (counted := np.isfinite(cells) & (depths > depth / 4)).any():
            fewest = min(fewest, typical(length * np.sqrt(depths[counted] / depth) / cells[counted]))
    if fewest < _FEWEST_IN_A_WAVE:
        warnings.warn(
            f"the source's wave is only {fewest:.1f} cells long, so its crests may be a third too low or "
            "worse; make coast.mesh finer",
            stacklevel=2,
        )


def _make(
    settings: SiteSettings,
    in_degrees: bool,
    find_footprint: FindFootprint,
    end_time: float,
    globe: Globe | None,
) -> Site:
    terrain, own = read_terrain(settings, in_degrees, globe)
    positions = settings.gauges | settings.land_gauges
    gauges = {name: terrain.frame.to_metres(np.array(position)) for name, position in positions.items()}
    footprint = find_footprint(terrain)

    def inside(names: dict) -> np.ndarray:
        points = np.reshape([gauges[name] for name in names], (-1, 2))
        return points[terrain.holds(points)]

    if own:
        (mesh, bed), gauge_size = _refined(terrain, settings), 0.0
    else:
        mesh, gauge_size = make_mesh(settings.mesh, terrain, inside(positions), footprint, end_time)
        bed = terrain.bed_at(mesh.nodes)
    open_tags = own.open_tags(list(mesh.tagged_edges), settings.open, settings.walls) if own else None
    low_land = np.zeros(len(mesh.triangles), bool)
    if settings.initial_water == "sea":
        afloat = np.vstack([footprint.origins, inside(settings.gauges)])
        bed, low_land = find_low_land(terrain, mesh, bed, afloat, inside(settings.land_gauges))
    site = Site(_walled_at(mesh, low_land), bed, {}, terrain.frame, low_land, open_tags=open_tags)
    site = replace(
        site,
        gauges=place_gauges(site, terrain, gauges, settings.land_gauges, gauge_size),
        map_scale=terrain.frame.scale(mesh.nodes) if terrain.frame.is_curved else None,
    )
    _warn_of_too_few_cells(site, footprint)
    site = replace(site, travel=_travel(site, footprint.origins, list(settings.gauges)))
    return replace(
        site,
        rasters=footprint.rasters,
        manning=_friction(settings, site, terrain, own, in_degrees),
        dispersion=_dispersion(site, footprint),
        spacing={name: float(terrain.spacing_at(np.array(point))) for name, point in site.gauges.items()},
    )


def _friction(
    settings: SiteSettings, site: Site, terrain: Terrain, own: OwnMesh | None, in_degrees: bool
) -> np.ndarray | None:
    if not isinstance(settings.manning, Friction):
        return None
    crs = terrain.layers[0].grid.crs if terrain.layers or own is None else own.placement.crs
    return read_friction(settings.manning, site.mesh, site.frame, in_degrees, crs)


def make_site(
    settings: SiteSettings,
    in_degrees: bool,
    find_footprint: FindFootprint,
    end_time: float,
    globe: Globe | None = None,
) -> Site:
    """Its warnings are kept in it, for each run to give. ``end_time`` serves only for an estimate."""
    doubts: list[str] = []
    try:
        with gathering(show=False) as doubts:
            return replace(_make(settings, in_degrees, find_footprint, end_time, globe), doubts=doubts)
    except UserError:
        for doubt in doubts:  # they may well name the cause
            warnings.warn(doubt, stacklevel=2)
        raise
