import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.simulators.cases import rectangle
from tsunami_mice.meshing import gmsh_model
from volna_io import FormatError, read_mesh, read_surface, write_mesh


def write_with_gmsh(path, version=4.1, binary=0, quadrangles=0, parts=0, **options):
    """A clockwise 3 × 2 rectangle and a stray point. The surface and one side are each in two groups."""
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        points = [geo.addPoint(x, y, 0, 0.5) for x, y in [(0, 0), (0, 2), (3, 2), (3, 0), (9, 9)]]
        lines = [geo.addLine(points[k], points[(k + 1) % 4]) for k in range(4)]
        surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
        geo.synchronize()
        groups = [(0, points[4:], "buoy"), (1, lines[:1], "open sea"), (1, lines, "rim")]
        for dimension, members, name in [*groups, (2, [surface], "water"), (2, [surface], "all")]:
            gmsh.model.addPhysicalGroup(dimension, members, name=name)
        for option, value in {
            "MshFileVersion": version,
            "Binary": binary,
            "RecombineAll": quadrangles,
            **options,
        }.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.model.mesh.generate(2)
        if parts:
            gmsh.model.mesh.partition(parts)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
@pytest.mark.parametrize("options", [{}, {"SaveAll": 1}, {"SaveParametric": 1}, {"parts": 3}], ids=str)
def test_reads_what_gmsh_writes(tmp_path, version, binary, options):
    path = write_with_gmsh(tmp_path / "a mesh.msh", version, binary, **options)
    if version == 2.2 and "SaveParametric" in options:
        with pytest.raises(FormatError, match=r"without Mesh\.SaveParametric"):
            read_mesh(path)
        return
    mesh = read_mesh(path)
    assert mesh.areas.sum() == pytest.approx(6) and mesh.nodes.max() == 3
    if version == 2.2 and "SaveAll" in options:  # gmsh then writes no groups
        assert not mesh.tagged_edges
        return
    assert list(mesh.tagged_edges) == ["open sea", "rim"]
    assert mesh.on_boundary(["rim"]).all() and mesh.on_boundary(["open sea"]).sum() == 4
    assert not mesh.nodes[mesh.tagged_edges["open sea"], 0].any()


def test_round_trip_and_gmsh_reads_it(tmp_path):
    mesh = rectangle(4, 2, 5, 3, origin=(512_345.678, 7e6), shuffled=True)
    mesh.tagged_edges["baie de l'Écu"] = mesh.tagged_edges.pop("west")
    write_mesh(tmp_path / "mesh.msh", mesh)
    back = read_mesh(tmp_path / "mesh.msh")
    np.testing.assert_equal([back.nodes, back.triangles, back.tagged_edges], list(vars(mesh).values())[:3])
    with gmsh_model() as gmsh:
        gmsh.open(str(tmp_path / "mesh.msh"))
        assert len(gmsh.model.mesh.getElementsByType(2)[0]) == 30


@given(
    st.sampled_from([2.2, 4.0, 4.1]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from([" ", "\t", "   "]),
    st.booleans(),
)
def test_text_however_saved_is_read(tmp_path_factory, version, encoding, newline, gap, capitals):
    path = write_with_gmsh(tmp_path_factory.getbasetemp() / "mesh.msh", version)
    plain = read_mesh(path)
    text = path.read_text().upper() if capitals else path.read_text()
    path.write_bytes(text.replace(" ", gap).replace("\n", newline).encode(encoding))
    found = read_mesh(path)
    np.testing.assert_equal([found.nodes, found.triangles], [plain.nodes, plain.triangles])
    np.testing.assert_equal([*found.tagged_edges.values()], [*plain.tagged_edges.values()])


@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
def test_reads_what_meshio_writes_with_its_heights(tmp_path, version, binary):
    mesh = rectangle(4, 2, 5, 3, shuffled=True)
    points = np.c_[mesh.nodes, mesh.nodes @ [1, 2]]
    meshio.gmsh.write(
        tmp_path / "a.msh", meshio.Mesh(points, [("triangle", mesh.triangles)]), version, binary
    )
    found, z = read_surface(tmp_path / "a.msh")
    np.testing.assert_equal([np.c_[found.nodes, z], found.triangles], [points, mesh.triangles])


@pytest.mark.parametrize(
    "options", [{"quadrangles": 1}, {"ElementOrder": 2}, {"quadrangles": 1, "ElementOrder": 2}]
)
def test_a_surface_for_another_program_becomes_plain_triangles(tmp_path, options):
    mesh, _ = read_surface(write_with_gmsh(tmp_path / "a.msh", **options))
    assert mesh.areas.sum() == pytest.approx(6) and mesh.on_boundary(["rim"]).all()


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("kept", [0, 10, 900, -16])
def test_file_cut_short_is_refused(tmp_path, binary, kept):
    path = write_with_gmsh(tmp_path / "mesh.msh", binary=binary)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(FormatError, match=r"mesh\.msh: is not a whole MSH file"):
        read_mesh(path)


def test_quadrangles_and_a_missing_file_are_named(tmp_path):
    with pytest.raises(FormatError, match="quad elements"):
        read_mesh(write_with_gmsh(tmp_path / "mesh.msh", quadrangles=1))
    with pytest.raises(FormatError, match=r"absent\.msh: cannot be read"):
        read_mesh(tmp_path / "absent.msh")
