"""The sphere, the plane in its place, and the default mesh."""

import numpy as np
import pytest
import xarray as xr

from benchmarks.tohoku import event, ours
from benchmarks.verification import meshes
from tests.public_data import named_by
from tests.tsunami_mice.coast.shelf import solve
from tests.tsunami_mice.commands import coast_config
from tests.tsunami_mice.earthquakes.ocean import EARTH, FAULT, SIZE, flat_sea, ocean
from tsunami_mice.config import parse_config
from tsunami_mice.errors import UserError
from tsunami_mice.simulators.capabilities import Capabilities
from tsunami_mice.subdivision import subdivide_case

pytestmark = pytest.mark.filterwarnings("ignore:the wave is short enough", "ignore:the source's wave is only")


def ring(folder, **settings):
    """A round hump at 60° north on the date line, and eight gauges 900 km from it."""
    x, y = np.meshgrid(np.linspace(168, 192, 121), np.linspace(54, 66, 121))
    distance = EARTH.inv(x, y, 0 * x + 180, 0 * x + 60)[2]
    xr.Dataset(
        {"uplift": (("lat", "lon"), np.exp(-((distance / 2e5) ** 2)))}, {"lon": x[0], "lat": y[:, 0]}
    ).to_netcdf(folder / "hump.nc")
    places = np.array(EARTH.fwd([180] * 8, [60] * 8, list(range(0, 360, 45)), [9e5] * 8)[:2]).T
    given = {"deformation": folder / "hump.nc", "end_time": 4800, "mesh": {}}
    given["gauges"] = {f"G{number}": place.tolist() for number, place in enumerate(places)}
    return ocean(folder, None, **given | settings)


@pytest.mark.parametrize(("sea", "projection"), [((150, 210, 47, 73), "stere"), ((100, 300, 20, 75), "merc")])
def test_a_ring_stays_round_on_the_default_mesh_of_either_map(tmp_path, sea, projection):
    case = ring(tmp_path, bathymetry=flat_sea(tmp_path / "sea.nc", *sea), region=list(sea)).build(
        {}, tmp_path
    )
    assert f"proj={projection}" in case.crs
    true_area = EARTH.polygon_area_perimeter(
        np.r_[np.linspace(sea[0], sea[1], 999), np.linspace(sea[1], sea[0], 999)], np.repeat(sea[2:], 999)
    )[0]
    assert (case.mesh.areas / case.cell_scales() ** 2).sum() == pytest.approx(true_area, rel=2e-3)
    result = solve(case, tmp_path)
    crests = result.gauge_elevation.max(axis=0)
    assert crests == pytest.approx(crests.mean(), rel=0.01)
    halfway = [
        np.interp(0.5, (z / z.max())[: z.argmax()], result.time[: z.argmax()])
        for z in result.gauge_elevation.T
    ]
    assert np.ptp(halfway) < 0.006 * np.mean(halfway)


def test_a_simulator_of_planes_gets_true_distances_a_warning_and_a_case_of_version_1(tmp_path):
    scenario = ring(tmp_path, bathymetry=flat_sea(tmp_path / "sea.nc", 120, 240, 30, 75), mesh={"size": 3e5})
    config = parse_config(coast_config(scenario, simulator="anuga"))
    arc = EARTH.inv(180, 60, 120, 30)[2] / 6371e3
    with pytest.warns(UserWarning, match=f"distortion across them grows to {arc / np.sin(arc) - 1:.1%}"):
        case = config.make_scenario().build({}, tmp_path)
    assert np.linalg.norm(list(case.gauges.values()), axis=1) == pytest.approx(9e5, rel=1e-3)
    assert config.make_simulator().capabilities().adapted("anuga", case).format_version == 1
    curved = scenario.build({}, tmp_path)  # which shares the folder, and not the mesh
    with pytest.raises(UserError, match="does not have sphere"):
        Capabilities().check_case("mine", curved)
    assert subdivide_case(curved).cell_scales().mean() == pytest.approx(curved.cell_scales().mean())


def test_coriolis_goes_by_latitude_and_is_refused_where_it_is_lacking(tmp_path):
    scenario = ocean(tmp_path, coriolis=True)
    case = scenario.build({}, tmp_path)
    assert case.coriolis[case.gauge_cells()[0]] == pytest.approx(-9.18e-5, rel=5e-3)
    config = parse_config(coast_config(scenario, simulator="volna"))
    with pytest.raises(UserError, match="the simulator volna does not have"):
        config.check_simulators({})


@pytest.mark.parametrize(
    ("sea", "region", "message"),
    [
        ((0, 360, -60, 60), None, "cannot go round the Earth"),
        ((0, 360, -60, 60), [100, -60, -50, 50], "write east as"),
    ],
)
def test_a_region_that_no_map_holds_is_refused(tmp_path, sea, region, message):
    with pytest.raises(UserError, match=message):
        ocean(tmp_path, bathymetry=flat_sea(tmp_path / "sea.nc", *sea), region=region).check_ranges()


def test_the_default_mesh_follows_the_wave_and_the_way_to_the_gauge(tmp_path):
    def size_at(scenario, longitude, latitude):
        site = scenario._site(tmp_path)
        around = np.random.default_rng(0).normal([longitude, latitude], 0.1, (20, 2))
        return site.surface.size_at(site.frame.to_metres(around)).mean()

    halved = {"depth": 4000, "length": 80_000, "width": 35_000}
    large, small = (ocean(tmp_path, FAULT | SIZE | change, mesh={}) for change in ({}, halved))
    assert 1.3 < size_at(large, 182, -38.7) / size_at(small, 182, -38.7) < 2.1
    assert size_at(large, 174, -34) / size_at(large, 182, -38.7) == pytest.approx(3, rel=0.1)


def test_a_mesh_too_coarse_for_the_wave_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=r"wave is only [12]\.\d cells long"):
        ocean(tmp_path, mesh={"size": 60_000}).build({}, tmp_path)


def test_a_mesh_of_your_own_lies_on_the_sphere_too(tmp_path):
    nodes, triangles = meshes.regular(np.linspace(110, 250, 29), np.linspace(-50, -26, 7))
    lines = ["MESH2D", *(f"E3T {n} {a} {b} {c} 1" for n, (a, b, c) in enumerate(triangles + 1, 1))]
    lines += [f"ND {n} {x} {y} -4000" for n, (x, y) in enumerate(nodes, 1)]
    (tmp_path / "sea.2dm").write_text("\n".join(lines))
    scenario = ocean(tmp_path, bathymetry=None, mesh=tmp_path / "sea.2dm", open=[])
    with pytest.warns(UserWarning, match="cells long"):
        case = scenario.build({}, tmp_path)
    area = 6371e3**2 * np.radians(140) * (np.sin(np.radians(50)) - np.sin(np.radians(26)))
    assert (case.mesh.areas / case.cell_scales() ** 2).sum() == pytest.approx(area, rel=5e-3)


def test_dispersion_on_the_way_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="short enough to disperse on its way to 'Buoy'"):
        ocean(tmp_path, FAULT | {"length": 50_000, "width": 25_000, "slip": 2}).build({}, tmp_path)


def test_tohoku_on_the_default_mesh_is_as_near_converged_geoclaw_as_the_manual_says(tmp_path):
    fault = {"subfaults": named_by("TOHOKU_DATA") / "tohoku_ucsb.txt", "all_at_once": True}
    crests = ours.run(tmp_path, {"earthquake": fault}).crests
    assert crests[:, 0] / event.GEOCLAW_CRESTS - 1 == pytest.approx([-0.01, -0.11, 0, 0.01], abs=0.02)
