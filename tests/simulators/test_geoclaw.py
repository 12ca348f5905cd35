"""The real GeoClaw, on what its rectangles make hard: graded meshes, curved outlines and the sphere."""

import shutil
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from scipy.special import j0, jn_zeros

from tests.simulators.cases import needs_geoclaw, rectangle, run
from tsunami_mice.errors import RunFailed, UserError
from tsunami_mice.meshing import generate_mesh, gmsh_model
from tsunami_mice.simulators._geoclaw.grids import Grids
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.simulators.geoclaw import GeoClaw
from volna_io import BedSnapshots, Boundary, Case, Mesh

G = 9.81


def disc(radius, size):
    """``size`` is gmsh's formula for the side of a triangle. All the rim is tagged."""
    with gmsh_model() as gmsh:
        gmsh.model.occ.addDisk(0, 0, 0, radius, radius)
        gmsh.model.occ.synchronize()
        field = gmsh.model.mesh.field
        field.setString(field.add("MathEval"), "F", size)
        field.setAsBackgroundMesh(1)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        mesh = generate_mesh(gmsh)
    return Mesh(mesh.nodes, mesh.triangles, {"rim": mesh.boundary_edges})


@pytest.fixture(scope="module")
def graded():
    return disc(1000, "12 + 0.1 * Sqrt((x - 300)^2 + y^2)")


def test_rectangles_have_about_the_area_of_the_triangles(graded):
    for resolution in (1, 2):
        grids = Grids.following(graded, resolution)
        shares = grids.spacing(grids.wanted).prod(axis=1) / graded.areas * resolution**2
        assert grids.levels >= 3 and 0.8 < np.median(shares) < 1.25
        assert np.quantile(shares, 0.99) < 3
    assert Grids.following(disc(1000, "50"), 1).levels == 1


@needs_geoclaw
@pytest.mark.parametrize("rim", ["wall", "open"])
def test_rough_coast_stays_at_rest_across_levels_and_low_land_stays_dry(graded, rim, tmp_path):
    x = graded.nodes[:, 0]
    bed = 0.03 * (x - 300) + np.random.default_rng(1).normal(0, 1, len(x))
    bed = np.where(x > 700, -3.0, bed)  # behind the ridge
    ground = graded.cell_means(bed)
    behind = graded.centroids[:, 0] > 600
    surface = np.where(behind, ground, np.maximum(ground, 0.4))
    case = Case(graded, bed, 200.0, initial_surface=surface, boundaries={"rim": Boundary(rim)})
    result = run(GeoClaw(), case, tmp_path)
    sea = ~behind & (bed[graded.triangles].max(axis=1) < 0.4)
    np.testing.assert_allclose(result.max_elevation[sea], 0.4, atol=1e-3)
    assert np.isnan(result.max_elevation[behind]).all() and np.isnan(result.arrival_time).all()


@needs_geoclaw
def test_bed_that_rises_evenly_under_several_levels_makes_no_current(graded, tmp_path):
    motion = BedSnapshots(np.array([5.0, 15]), np.outer([0, 2.0], np.ones(len(graded.nodes))))
    gauges = {"fine": (300, 0), "coarse": (-700, 100)}
    result = run(
        GeoClaw(), Case(graded, -30 + graded.nodes[:, 0] / 100, 40.0, motion, gauges=gauges), tmp_path
    )
    lift = np.interp(result.time, [5, 15], [0, 2])
    np.testing.assert_allclose(result.gauge_elevation, np.c_[lift, lift], atol=1e-6)
    assert result.max_speed.max() < 1e-6


@needs_geoclaw
def test_round_wall_holds_the_bessel_mode(graded, tmp_path):
    wavenumber = jn_zeros(1, 1)[0] / 1000
    frequency = wavenumber * np.sqrt(G * 20)
    mode = 0.01 * j0(wavenumber * np.hypot(*graded.centroids.T))
    case = Case(graded, np.full(len(graded.nodes), -20.0), 2 * np.pi / frequency, None, mode)
    result = run(GeoClaw(), replace(case, gauges={"middle": (0, 0)}), tmp_path)
    np.testing.assert_allclose(
        result.gauge_elevation[:, 0], 0.01 * np.cos(frequency * result.time), atol=5e-4
    )


@needs_geoclaw
def test_round_open_edge_lets_a_hump_leave_as_the_built_in_solver_does(graded, tmp_path):
    hump = np.exp(-((graded.nodes - [300, 0]) ** 2).sum(axis=1) / 250**2)
    motion = BedSnapshots(np.array([0.0, 4]), np.outer([0, 0.5], hump))
    gauges, sea = {"near": (350, 100), "far": (-300, 0)}, {"rim": Boundary("open")}
    case = Case(
        graded, np.full(len(hump), -20.0), 250.0, motion, boundaries=sea, gauges=gauges, gauge_interval=1
    )
    theirs, ours = (run(code, case, tmp_path) for code in (GeoClaw(), Builtin()))
    np.testing.assert_allclose(
        theirs.gauge_elevation.max(axis=0), ours.gauge_elevation.max(axis=0), rtol=0.05
    )
    assert np.abs(theirs.gauge_elevation[-1]).max() < 0.005
    for name, allowed in (("max_elevation", 0.04), ("max_speed", 0.04), ("arrival_time", 0.1)):
        assert np.median(np.abs(getattr(theirs, name) / getattr(ours, name) - 1)) < allowed


@needs_geoclaw
def test_friction_is_that_of_each_place(tmp_path):
    mesh = rectangle(4000, 40, 100, 1)
    rough, current = mesh.centroids[:, 0] > 2000, np.tile([1.0, 0], (200, 1))
    ends, gauges = {"west": Boundary("open"), "east": Boundary("open")}, {"change": (2000, 20)}
    case = Case(mesh, np.full(202, -5.0), 100.0, None, 0.0, current, ends, np.where(rough, 0.08, 0.0), gauges)
    theirs, ours = (run(code, case, tmp_path).gauge_elevation[-1, 0] for code in (GeoClaw(), Builtin()))
    assert ours > 0.05 and theirs == pytest.approx(ours, rel=0.03)


@needs_geoclaw
def test_ring_wave_stays_round_on_the_sphere_across_the_date_line(tmp_path):
    crs = "+proj=merc +R=6371000 +lon_0=180"
    project, globe = pyproj.Proj(crs), pyproj.Geod(a=6371e3, b=6371e3)
    (west, south), (east, north) = project(164, 52), project(-164, 68)
    mesh = rectangle(east - west, north - south, 100, 100, (west, south))
    longitude, latitude = project(*mesh.nodes.T, inverse=True)
    distance = globe.inv(longitude, latitude, np.full_like(latitude, 180), np.full_like(latitude, 60))[2]
    gauges = {str(way): project(*globe.fwd(180, 60, way, 450e3)[:2]) for way in (0, 90, 180, 225)}
    surface = mesh.cell_means(np.exp(-((distance / 120e3) ** 2)))
    case = Case(mesh, np.full(len(distance), -4000.0), 2600.0, None, surface, gauges=gauges, crs=crs)
    result = run(GeoClaw(), replace(case, map_scale=1 / np.cos(np.radians(latitude))), tmp_path)

    # The Hankel transform on a plane, from which so small a ring differs by under 0.1%.
    k = np.linspace(0, 10 / 120e3, 2000)
    waves = np.cos(np.sqrt(G * 4000) * k * result.time[:, None])
    exact = np.trapezoid(120e3**2 / 2 * np.exp(-((k * 60e3) ** 2)) * j0(k * 450e3) * k * waves, k)
    np.testing.assert_allclose(
        result.gauge_elevation, np.c_[exact, exact, exact, exact], atol=0.05 * exact.max()
    )


def test_wave_along_a_curved_edge_is_refused_before_any_run(graded):
    wave = Boundary("wave", np.array([0.0, 9]), np.array([0.0, 1]))
    with pytest.raises(UserError, match="only along a side of the rectangle"):
        GeoClaw().doubt(Case(graded, np.full(len(graded.nodes), -5.0), 9.0, boundaries={"rim": wave}))


def test_missing_source_is_named_with_the_way_to_get_it(tmp_path, monkeypatch):
    monkeypatch.delenv("CLAW", raising=False)
    with pytest.raises(UserError, match=r"CLAW is not set.*pip download"):
        GeoClaw().check_available()
    with pytest.raises(UserError, match=r"geoclaw\.claw: .* has no geoclaw/src"):
        GeoClaw(claw=tmp_path).check_available()


@needs_geoclaw
def test_missing_or_failing_compiler_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with pytest.raises(UserError, match=r"'no-such-fortran' is not on PATH.*apt install gfortran"):
        GeoClaw(compiler="no-such-fortran").check_available()
    case = Case(rectangle(60, 40, 6, 4), np.full(35, -5.0), 1.0)
    with pytest.raises(UserError, match=r"(?s)could not compile GeoClaw.*-fno-such-flag"):
        run(GeoClaw(flags=["-fno-such-flag"]), case, tmp_path)
    assert [path.suffix for path in tmp_path.glob("cache/*/*")] == [".lock"]


@needs_geoclaw
def test_it_is_compiled_once_and_a_stop_is_a_failed_run(tmp_path, monkeypatch):
    case = Case(rectangle(60, 40, 6, 4), np.full(35, -5.0), 1.0)
    first = run(GeoClaw(), case, tmp_path / "first", threads=2)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not shutil.which("gfortran")
    assert run(GeoClaw(), case, tmp_path / "second").steps == first.steps
    # GeoClaw leaves with status 0 when it finds this file.
    next(tmp_path.glob("second/scratch*")).joinpath("STOP").touch()
    with pytest.raises(RunFailed, match="stopped before the end"):
        run(GeoClaw(), case, tmp_path / "second")
