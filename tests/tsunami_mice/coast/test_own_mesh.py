from dataclasses import replace

import numpy as np
import pyproj
import pytest

from tests.tsunami_mice.coast.shelf import VALUES, bed, coast, simulate
from tests.tsunami_mice.readers.grid_files import gdal
from tests.tsunami_mice.readers.mesh_files import adcirc_rows, sms_rows
from tsunami_mice.errors import UserError
from tsunami_mice.meshing import gmsh_model
from volna_io import read_mesh, write_mesh

WALLS = ["north", "south", "east"]


@pytest.fixture
def ours(shelf, tmp_path):
    """The case and the crest on a mesh of our making, open only to the west."""
    case, found = simulate(coast(shelf, walls=WALLS), VALUES, tmp_path)
    return case, found["max_Pier"]


def write_rows(path, rows):
    path.write_text(
        "\n".join(" ".join(f"{v:.15g}" if isinstance(v, float) else str(v) for v in r) for r in rows)
    )
    return path


def open_length(case):
    edges = case.mesh.boundary_edges[
        case.mesh.on_boundary(tag for tag, boundary in case.boundaries.items() if boundary.kind == "open")
    ]
    return np.linalg.norm(np.diff(case.mesh.nodes[edges], axis=1), axis=-1).sum()


def write_with_gmsh(path, names, version=4.1):
    """The shelf's plane, in three dimensions. ``names`` are of its south, east, north and west sides."""
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        corners = [geo.addPoint(x, y, bed(x), 400) for x, y in [(0, 0), (1e4, 0), (1e4, 8e3), (0, 8e3)]]
        lines = [geo.addLine(corners[i], corners[(i + 1) % 4]) for i in range(4)]
        surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
        geo.synchronize()
        gmsh.model.addPhysicalGroup(2, [surface], name="water")
        for name in set(filter(None, names)):
            gmsh.model.addPhysicalGroup(
                1, [c for c, n in zip(lines, names, strict=True) if n == name], name=name
            )
        gmsh.model.mesh.generate(2)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("kind", ["msh", "2dm", "fort.14"])
def test_the_same_mesh_from_a_file_gives_the_same_wave(ours, shelf, tmp_path, kind):
    (case, crest), path = ours, tmp_path / f"bay.{kind}"
    if kind == "msh":
        write_mesh(path, case.mesh)
        scenario = coast(shelf, mesh=path, walls=WALLS)
    elif kind == "2dm":
        scenario = coast(None, mesh=write_rows(path, sms_rows(case.mesh, case.bed_at(0.0))))
    else:
        scenario = coast(None, mesh=write_rows(path, adcirc_rows(case.mesh, -case.bed_at(0.0))))
    theirs, found = simulate(scenario, VALUES, tmp_path)
    assert open_length(theirs) == pytest.approx(8000)
    assert found["max_Pier"] == pytest.approx(crest, rel=1e-4)


@pytest.mark.parametrize("version", [2.2, 4.0, 4.1])
def test_an_msh_gives_its_depths_and_its_tags(tmp_path, shared, version):
    path = write_with_gmsh(tmp_path / "bay.msh", ["Open sea", "coastline", None, "Open sea"], version)
    case = coast(None, mesh=path).build(VALUES, shared)
    np.testing.assert_allclose(case.bed_at(0.0), bed(case.mesh.nodes[:, 0]), atol=1e-6)
    assert open_length(case) == pytest.approx(10_000 + 8000, rel=1e-3)


def test_tags_that_do_not_say_what_they_are_are_asked_about(tmp_path, shared):
    path = write_with_gmsh(tmp_path / "bay.msh", ["a", "b", None, "c"])
    with pytest.raises(UserError, match=r"coast\.open is missing.*'a'.*'untagged'"):
        coast(None, mesh=path).build(VALUES, shared)
    with pytest.raises(UserError, match=r"no boundary of .* is tagged 'd'"):
        coast(None, mesh=path, open="d").build(VALUES, shared)
    chosen = ({"open": "C"}, {"open": []}, {"walls": ["b"]}, {"open": ["c", "untagged"]})
    lengths = [open_length(coast(None, mesh=path, **how).build(VALUES, shared)) for how in chosen]
    assert lengths == pytest.approx([8000, 0, 18_000, 18_000])


def test_a_mesh_in_degrees_lies_on_a_projected_grid(ours, tmp_path):
    (case, crest), corner = ours, np.array([500_000, 4_200_000])
    x, y = np.linspace(-400, 10_400, 55), np.linspace(-400, 8400, 45)
    gdal(
        grid := tmp_path / "bed.tif", x + corner[0], y + corner[1], bed(x) + 0 * y[:, None], crs="EPSG:32633"
    )
    to_degrees = pyproj.Transformer.from_crs("EPSG:32633", "EPSG:4326", always_xy=True).transform
    mesh = replace(case.mesh, nodes=np.transpose(to_degrees(*(case.mesh.nodes + corner).T)))
    path = write_rows(tmp_path / "fort.14", adcirc_rows(mesh, -case.bed_at(0.0)))
    longitude, latitude = to_degrees(505_000, 4_204_000)
    slide = {"x": None, "y": None, "longitude": longitude, "latitude": latitude}
    for bathymetry in (grid, None):
        scenario = coast(bathymetry, slide, mesh=path, gauges={"Pier": to_degrees(507_500, 4_204_000)})
        assert simulate(scenario, VALUES, tmp_path)[1]["max_Pier"] == pytest.approx(crest, rel=0.005)


def test_refining_cuts_each_triangle_and_keeps_the_tags(tmp_path, shared):
    path = write_with_gmsh(tmp_path / "bay.msh", [None, None, None, "sea"])
    refined = coast(None, mesh=path).with_finer_mesh(1)
    case = refined.scenario.build(VALUES, shared)
    assert (refined.factor, len(case.mesh.triangles)) == (2, 4 * len(read_mesh(path).triangles))
    np.testing.assert_allclose(case.bed_at(0.0), bed(case.mesh.nodes[:, 0]), atol=1e-6)
    assert open_length(case) == pytest.approx(8000)


def test_a_mesh_needs_depths_under_all_of_it(ours, shelf, tmp_path, shared):
    mesh = ours[0].mesh
    write_mesh(path := tmp_path / "flat.msh", replace(mesh, nodes=1.5 * mesh.nodes))
    with pytest.raises(UserError, match="is flat: it holds no depths"):
        coast(None, mesh=path, walls=WALLS).build(VALUES, shared)
    with pytest.raises(UserError, match="lie outside the bathymetry"):
        coast(shelf, mesh=path, walls=WALLS).build(VALUES, shared)
