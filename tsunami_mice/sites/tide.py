"""The water at the start, at a tide other than the still sea's level."""

from __future__ import annotations

import numpy as np

from tsunami_mice.late import late_scipy
from tsunami_mice.sites.site import Site


def _reached(site: Site, sea: np.ndarray, tide: float) -> np.ndarray:
    """The cells that are joined to the sea by sides under the tide."""
    mesh, sparse = site.mesh, late_scipy().sparse
    under = np.flatnonzero(site.bed[mesh.sides].mean(axis=1) < tide)
    sides = np.unique(mesh.edge_keys(mesh.sides[under]), return_inverse=True)[1]
    owners = sparse.coo_array((np.ones(len(under)), (under // 3, sides)), shape=(len(sea), len(under)))
    bodies = sparse.csgraph.connected_components(owners @ owners.T, directed=False)[1]
    return np.isin(bodies, bodies[sea])


def starting_surface(site: Site, tide: float) -> np.ndarray | float:
    """A rising tide covers the land that it can reach. Low land behind higher ground stays dry."""
    ground = site.mesh.cell_means(site.bed)
    low_ground = np.where(site.low_land, np.minimum(ground, 0), 0)
    if not tide:
        return low_ground if low_ground.any() else 0.0
    if tide < 0:
        return np.where(site.low_land, np.where(ground < 0, ground, tide), tide)
    return np.where(_reached(site, (ground < 0) & ~site.low_land, tide), tide, low_ground)
