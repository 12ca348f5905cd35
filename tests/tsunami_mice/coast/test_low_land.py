"""Land 3 m below the sea, behind a dike."""

import numpy as np
import pytest

from tests.tsunami_mice.coast.shelf import VALUES, bed, coast, simulate
from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice.errors import UserError

TOWN = {"land_gauges": {"Town": [8900, 4000]}}


def polder(folder, crest=6.0, dike=400, floor=-3.0, inlet=False):
    x, y = np.linspace(0, 10_000, 501), np.linspace(0, 8000, 41)
    z = np.select([x < 8000, x <= 8000 + dike, x < 9600], [bed(x), crest, floor], 10) + 0 * y[:, None]
    z[18:23, (x >= 7900) & (x < 9000) & inlet] = floor
    z[[0, -1], 401:] = np.maximum(z[[0, -1], 401:], 10 if floor < -15 else floor)
    netcdf(folder / "polder.nc", x, y, z, "z", ("x", "y"))
    return folder / "polder.nc"


def water_behind_the_dike(case):
    return case.initial_depth()[case.mesh.centroids[:, 0] > 8500].max()


@pytest.mark.parametrize("settings", [{}, TOWN])
def test_it_starts_dry_and_stays_dry(tmp_path, settings):
    case, found = simulate(coast(polder(tmp_path), **settings), VALUES, tmp_path)
    assert water_behind_the_dike(case) < 1e-12 and found["max_Pier"] > 0.1
    assert found["max_elevation_map"][case.mesh.centroids[:, 0] > 8500].max() < 1e-6
    assert found.get("max_Town", 0) == 0


def test_a_wave_over_the_dike_is_a_depth_above_the_low_ground(tmp_path):
    scenario = coast(
        polder(tmp_path, 0.2, 200), {"thickness": 40}, end_time=900, land_gauges={"Town": [8400, 4000]}
    )
    _, found = simulate(scenario, VALUES, tmp_path)
    assert found["series_Town"][0] == 0 and 0.01 < found["max_Town"] < 3


def test_a_dike_too_thin_for_the_mesh_still_holds_and_is_named(tmp_path):
    with pytest.warns(UserWarning, match="too coarse for the bank"):
        case, found = simulate(coast(polder(tmp_path, dike=20), **TOWN), VALUES, tmp_path)
    assert water_behind_the_dike(case) < 1e-12 and found["max_Town"] == 0


@pytest.mark.parametrize(
    ("shape", "settings"), [({"inlet": True}, {}), ({}, {"initial_water": "everywhere"})]
)
def test_it_is_wet_if_the_sea_reaches_it_or_the_config_says_so(tmp_path, shared, shape, settings):
    case = coast(polder(tmp_path, **shape), **settings).build(VALUES, shared)
    assert water_behind_the_dike(case) == pytest.approx(3)
    with pytest.raises(UserError, match="Town is under 3 m of water"):
        coast(polder(tmp_path, **shape), **settings, **TOWN).build(VALUES, shared)


def test_a_deep_basin_that_starts_dry_is_named(tmp_path, shared):
    with pytest.warns(UserWarning, match="starts dry.*40 m deep.*initial_water"):
        coast(polder(tmp_path, floor=-40)).build(VALUES, shared)
