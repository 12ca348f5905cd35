import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.simulators.cases import rectangle
from tests.tsunami_mice.readers.mesh_files import PLAIN, adcirc_rows, sms_rows
from tests.tsunami_mice.readers.typed import HABITS, typed
from tsunami_mice.errors import UserError
from tsunami_mice.readers._meshes import read_mesh_file

MESHES = st.builds(
    rectangle, st.just(40.5), st.just(21), st.sampled_from([1, 3, 9]), st.sampled_from([1, 2, 4])
)


def corners(mesh, triangles):
    return sorted(sorted(map(tuple, points)) for points in mesh.nodes[triangles].round(6).tolist())


def assert_same(found, mesh, tag):
    assert corners(found.mesh, found.mesh.triangles) == corners(mesh, mesh.triangles)
    assert corners(found.mesh, found.mesh.tagged_edges[tag]) == corners(mesh, mesh.tagged_edges["west"])
    np.testing.assert_allclose(found.z, found.mesh.nodes @ [0.5, -2])


@given(MESHES, HABITS, st.integers(0, 99))
def test_a_2dm_however_saved_is_read(tmp_path_factory, mesh, habits, seed):
    typed(
        path := tmp_path_factory.getbasetemp() / "a.2dm", sms_rows(mesh, mesh.nodes @ [0.5, -2], seed), habits
    )
    assert_same(found := read_mesh_file(path), mesh, "SEA" if habits.case == "upper" else "sea")
    assert found.positive is None and found.open_tags is None


@given(MESHES, HABITS, st.integers(0, 99), st.sampled_from([["Bay", "of", 2019], [], [2019]]))
def test_a_fort_14_however_saved_is_read(tmp_path_factory, mesh, habits, seed, title):
    rows = [title, *adcirc_rows(mesh, mesh.nodes @ [0.5, -2], seed)[1:]]
    typed(path := tmp_path_factory.getbasetemp() / "fort.14", rows, habits)
    assert_same(found := read_mesh_file(path), mesh, "open 1")
    assert found.positive == "down" and found.open_tags == ("open 1",) and not found.unsupported


def test_quadrangles_are_cut_inside_and_curved_elements_are_straightened(tmp_path):
    nodes = [(0, 0), (4, 0), (1, 1), (0, 4), (4, -4), (2, -2), (4, -2), (2, 0)]
    lines = [f"ND {i} {x} {y} -1" for i, (x, y) in enumerate(nodes, 1)]
    (tmp_path / "a").write_text(
        "\n".join(["MESH2D", "E4Q 1 2 3 4 1 1", "E6T 2 1 6 5 7 2 8 1", *lines, "NS 1 6 -5"])
    )
    mesh = read_mesh_file(tmp_path / "a").mesh
    assert sorted(mesh.areas) == [2, 2, 8] and mesh.on_boundary(["1"]).sum() == 1


def test_a_river_in_a_fort_14_is_named(tmp_path):
    mesh = rectangle(4, 2, 2, 2)
    typed(tmp_path / "a", adcirc_rows(mesh, np.ones(9), land_type=22), PLAIN)
    assert read_mesh_file(tmp_path / "a").unsupported == {"land 1": "a river's inflow"}


@pytest.mark.parametrize(
    ("rows", "spoil", "message"),
    [
        (adcirc_rows, lambda rows: rows[:8], "ends after 6 of its 9 lines of nodes"),
        (adcirc_rows, lambda rows: rows[:-1], "cut short"),
        (adcirc_rows, lambda rows: [*rows[:3], [2, "****", 0, 1], *rows[4:]], "line 4 should be a node's"),
        (adcirc_rows, lambda rows: [["x", "y", "z"], [1.5, 2, 3]], "not a mesh in"),
        (
            sms_rows,
            lambda rows: [row for row in rows if row[:1] != ["ND"] or row[2:4] != [0, 0]],
            "there is no node",
        ),
        (sms_rows, lambda rows: [*rows, ["NS", 1, 2]], "does not end with a negative"),
        (
            sms_rows,
            lambda rows: [*rows, next(row for row in rows if row[0] == "ND")],
            "two nodes have the number",
        ),
        (sms_rows, lambda rows: rows[:1], "no triangles"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, rows, spoil, message):
    typed(tmp_path / "a", spoil(rows(rectangle(4, 2, 2, 2), np.ones(9))), PLAIN)
    with pytest.raises(UserError, match=message):
        read_mesh_file(tmp_path / "a")
