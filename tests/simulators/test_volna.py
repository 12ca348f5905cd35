"""How VOLNA is found, and what only the real program can show. test_contract.py holds the rest."""

from dataclasses import replace

import numpy as np
import pytest

from tests.simulators.cases import ROOT, needs_volna, rectangle, run
from tests.volna_io.test_volna_input import slide_on_scattered_nodes
from tsunami_mice.config import load_config
from tsunami_mice.errors import UserError
from tsunami_mice.scenarios.basin import Basin
from tsunami_mice.simulators._strips import run_split
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.simulators.volna import Volna
from volna_io import BedSnapshots, Case


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes empty programs, which are found but never run."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch(0o755)

    return install


@pytest.mark.parametrize(
    ("settings", "asks"),
    [
        ({}, True),
        ({"gpu": False}, False),
        ({"solver": "/cuda/volna_openmp"}, False),
        ({"solver": "/opt/volna_cuda"}, True),
        ({"solver": "wrapper", "gpu": True}, True),
    ],
)
def test_gpu_follows_from_the_settings_alone(install, settings, asks):
    assert Volna(**settings).uses_gpu() is asks
    assert Volna(**settings).identity() == Volna().identity() != Volna(split=2).identity()


@pytest.mark.parametrize(
    ("installed", "devices", "gpu", "chosen"),
    [
        (["volna_openmp"], "0", None, "volna_openmp"),
        (["volna_openmp", "volna_cuda"], "0", None, "volna_cuda"),
        (["volna_openmp", "volna_cuda"], "", None, "volna_openmp"),
        (["volna_openmp", "volna_cuda"], "0", False, "volna_openmp"),
    ],
)
def test_solver_suits_the_machine(install, monkeypatch, installed, devices, gpu, chosen):
    install(*installed)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", devices)
    assert Volna(gpu=gpu)._find_solver().endswith(chosen)


def test_what_is_missing_is_named(install, tmp_path):
    install("volna_openmp", "sp/volna_cuda", "sp/volna2hdf5/volna2hdf5")
    with pytest.raises(UserError, match=r"PATH has no volna_cuda\."):
        Volna(gpu=True).check_available()
    with pytest.raises(UserError, match=r"volna\.converter: the program 'volna2hdf5' is not on PATH"):
        Volna().check_available()
    Volna(solver=str(tmp_path / "sp/volna_cuda")).check_available()


def test_shipped_configs_ask_for_volna_on_a_gpu_and_the_papers_mesh(tmp_path):
    assert load_config(ROOT / "config/volna.yaml").make_simulator() == Volna()
    paper = load_config(ROOT / "config/paper.yaml")
    assert paper.make_simulator().uses_gpu() and paper.emulator.kernel == "product_matern52"
    scenario = paper.make_scenario()
    row = scenario.model_copy(update={"rows": 1}).build(
        {"phi1": 50, "phi2": 50, "h": 750, "mu": 0.05}, tmp_path
    )
    assert len(row.mesh.triangles) * scenario.rows == pytest.approx(312_016, rel=0.005)


def test_split_strip_is_the_same_case_and_its_maps_return_to_the_right_cells(tmp_path):
    case = Basin(resolution=0.5).build({"phi1": 50, "phi2": 50, "h": 750, "mu": 0.03}, tmp_path)
    order = np.random.default_rng(0).permutation(len(case.mesh.triangles))
    case = replace(case, mesh=replace(case.mesh, triangles=case.mesh.triangles[order]))
    plain, split = (run_split(case, n, lambda fine: run(Builtin(), fine, tmp_path)) for n in (1, 3))
    assert split.steps > plain.steps
    deep = case.initial_depth() > 5
    np.testing.assert_allclose(split.max_elevation[deep], plain.max_elevation[deep], rtol=0.03, atol=0.02)
    wide = Case(rectangle(9, 2, 9, 2), np.full(30, -1.0), 1.0)
    assert run_split(wide, 3, lambda same: same) is wide


@needs_volna
def test_run_is_repeated_when_the_step_falls_while_the_bed_moves(tmp_path):
    # The flood is far faster than any wave of the initial state.
    mesh = rectangle(200, 20, 40, 4)
    lift = BedSnapshots(np.array([0.0, 10.0]), np.outer([0, 30.0], np.maximum(1 - mesh.nodes[:, 0] / 150, 0)))
    case = Case(mesh, np.full(len(mesh.nodes), -1.0), 10.0, lift, gauges={"slope": (100.0, 8.0)})
    found, expected = (run(code, case, tmp_path).gauge_elevation[-1, 0] for code in (Volna(), Builtin()))
    assert "shortened its time step" in (tmp_path / "the run.log").read_text()
    assert found == pytest.approx(expected, rel=0.05)


@needs_volna
def test_slow_slide_is_not_split_and_short_steps_are_warned_of(tmp_path, caplog):
    values = {"phi1": 70, "phi2": 35, "h": 1000, "mu": 0.01}
    result = run(Volna(), Basin().build(values, tmp_path), tmp_path / "default")
    assert np.nanmax(result.gauge_elevation) == pytest.approx(0.3072, rel=0.02)
    assert "cut into 1" in (tmp_path / "default/the run.log").read_text() and not caplog.text
    run(Volna(), replace(Basin(resolution=4).build(values, tmp_path), end_time=1.0), tmp_path / "fine")
    assert "single precision" in caplog.text


@needs_volna
def test_slide_on_an_irregular_mesh_agrees_with_the_built_in_solver(tmp_path):
    case = replace(
        slide_on_scattered_nodes(), end_time=20.0, gauges={"track": (450, 300)}, gauge_interval=1.0
    )
    found, expected = (run(code, case, tmp_path) for code in (Volna(), Builtin()))
    highest = expected.max_elevation.max()
    np.testing.assert_allclose(found.gauge_elevation, expected.gauge_elevation, atol=0.2 * highest)
    assert np.sqrt(np.mean((found.max_elevation - expected.max_elevation) ** 2)) < 0.05 * highest
