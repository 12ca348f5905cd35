import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from tsunami_mice.errors import UserError
from tsunami_mice.meshing import generate_mesh, gmsh_model


def box(model, x=0):
    tag = model.occ.addRectangle(x, 0, 0, 100, 50)
    model.occ.synchronize()
    return tag


def reversed_curve(model):
    box(model)
    model.addPhysicalGroup(1, [-4, 2], name="sea")


def rim_of_an_island(model):
    water, _ = model.occ.cut([(2, box(model))], [(2, model.occ.addRectangle(40, 15, 0, 20, 20))])
    model.occ.synchronize()
    model.addPhysicalGroup(1, [tag for _, tag in model.getBoundary(water, oriented=True)], name="sea")


def one_name_in_two_dimensions(model):
    surface = box(model)
    model.addPhysicalGroup(1, [4], name="sea")
    model.addPhysicalGroup(2, [surface], name="sea")


def one_of_two_surfaces_named(model):
    model.occ.fragment([(2, box(model))], [(2, box(model, 100))])
    model.occ.synchronize()
    model.addPhysicalGroup(2, [1], name="harbour")


@pytest.mark.parametrize(
    ("make", "area", "lengths"),
    [
        (reversed_curve, 5000, {"sea": 100}),
        (rim_of_an_island, 4600, {"sea": 380}),
        (one_name_in_two_dimensions, 5000, {"sea": 50}),
        (one_of_two_surfaces_named, 10_000, {}),
    ],
)
def test_no_tag_and_no_surface_is_lost(make, area, lengths):
    with gmsh_model() as gmsh:
        make(gmsh.model)
        mesh = generate_mesh(gmsh)
    found = {
        tag: np.linalg.norm(np.diff(mesh.nodes[edges], axis=1), axis=2).sum()
        for tag, edges in mesh.tagged_edges.items()
    }
    assert mesh.areas.sum() == pytest.approx(area) and found == pytest.approx(lengths)


def test_an_outline_that_crosses_itself_is_refused():
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        points = [geo.addPoint(x, y, 0, 10) for x, y in [(0, 0), (100, 50), (100, 0), (0, 60)]]
        geo.addPlaneSurface([geo.addCurveLoop([geo.addLine(points[i - 1], points[i]) for i in range(4)])])
        geo.synchronize()
        with pytest.raises(UserError, match=r"crosses itself near \(54.5455, 27.2727\)"):
            generate_mesh(gmsh)


def python(code, **options):
    start = "from tsunami_mice.meshing import generate_mesh, gmsh_model\n"
    return subprocess.Popen(
        [sys.executable, "-c", start + code],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def test_meshing_can_be_interrupted():
    endless = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
with gmsh_model() as gmsh:
    gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", 2e-4)
    print(flush=True)
    generate_mesh(gmsh)
"""
    with python(endless) as process:
        process.stdout.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_gmsh_leaves_the_process_as_it_found_it():
    code = """
import locale, os, subprocess
def state(): return subprocess.check_output(["env"]), locale.setlocale(locale.LC_ALL)
before = state()
with gmsh_model(): pass
assert sorted(state()[0].split()) == sorted(before[0].split()) and state()[1] == before[1]
reader, writer = os.pipe()
os.close(reader)
os.write(writer, b"x")
"""
    with python(code) as process:
        assert "BrokenPipeError" in process.communicate()[1]
