"""Made-up seas and faults."""

import numpy as np
import pyproj

from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.settings import parse

EARTH = pyproj.Geod(ellps="WGS84")
FAULT = {"longitude": 179.5, "latitude": -38, "depth": 8000, "strike": 25, "dip": 20, "rake": 80}
SIZE = {"length": 160_000, "width": 70_000, "slip": 6}


def flat_sea(path, west=172, east=188, south=-44, north=-32):
    """4,000 m deep, and by default across the date line."""
    x, y = np.linspace(west, east, 41), np.linspace(south, north, 31)
    netcdf(path, x, y, np.full((len(y), len(x)), -4000.0), "elevation", ("lon", "lat"))
    return path


def ocean(folder, earthquake=FAULT | SIZE, **settings):
    usual = {"gauges": {"Buoy": [-177, -39]}, "end_time": 2400, "mesh": {"size": 25_000}}
    if "bathymetry" not in settings:
        usual["bathymetry"] = flat_sea(folder / "sea.nc")
    return parse(Coast, usual | {"earthquake": earthquake} | settings, "coast")


def final_uplift(scenario, folder, values=None):
    """The longitudes and latitudes of the nodes, and the uplift there."""
    case = scenario.build(values or {}, folder / "shared")
    to_degrees = pyproj.Transformer.from_crs(case.crs, "EPSG:4326", always_xy=True)
    return *to_degrees.transform(*case.mesh.nodes.T), case.bed_motion.uplift(case.end_time)


def patches(along_share, down_share, columns=4, rows=3):
    """The usual fault in pieces: the longitude, latitude and depth of a point at these shares of each."""
    column, row = np.meshgrid(np.arange(columns), np.arange(rows))
    along = ((column.ravel() + along_share) / columns - 0.5) * SIZE["length"]
    down = (row.ravel() + down_share) / rows * SIZE["width"]
    across = down * np.cos(np.radians(FAULT["dip"]))
    bearing = FAULT["strike"] + np.degrees(np.arctan2(across, along))
    origin = (np.full(len(along), FAULT[name]) for name in ("longitude", "latitude"))
    longitude, latitude, _ = EARTH.fwd(*origin, bearing, np.hypot(along, across))
    return longitude, latitude, FAULT["depth"] + down * np.sin(np.radians(FAULT["dip"]))
