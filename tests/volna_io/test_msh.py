import numpy as np
import pytest

from tests.simulators.cases import rectangle
from tsunami_mice.meshing import gmsh_model
from volna_io import FormatError, read_mesh, write_mesh


def write_with_gmsh(path, version=4.1, binary=0, quadrangles=0):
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
        }.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
def test_reads_what_gmsh_writes(tmp_path, version, binary):
    mesh = read_mesh(write_with_gmsh(tmp_path / "a mesh.msh", version, binary))
    assert mesh.areas.sum() == pytest.approx(6) and mesh.nodes.max() == 3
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


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_text_saved_on_windows_is_read(tmp_path, version):
    path = write_with_gmsh(tmp_path / "mesh.msh", version)
    plain = read_mesh(path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    np.testing.assert_equal(vars(read_mesh(path)), vars(plain))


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
