"""What is said before a run: the preview, the limits, and word of progress."""

import re
import subprocess
import time

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tests.tsunami_mice.coast.shelf import VALUES, coast, solve, write_shelf
from tests.tsunami_mice.commands import coast_config
from tests.workflow.folders import BIN
from tsunami_mice.cli import _single_runs
from tsunami_mice.config import parse_config
from tsunami_mice.effort import Effort
from tsunami_mice.report import preview
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.sites import mesh
from tsunami_mice.steps.forecast import forecast

ONE_BASIN = ["phi1=50", "phi2=50", "h=700", "mu=0.05"]


@pytest.fixture
def shelf(tmp_path):
    return write_shelf(tmp_path / "shelf.nc")


def shows(path, colour):
    return (np.abs(imread(path)[..., :3] - to_rgb(colour)).max(axis=-1) < 0.01).any()


def test_it_gives_the_cells_and_steps_of_a_run_and_draws_the_open_sides(command, shelf, tmp_path):
    # On a coarser mesh the solver's step is set by the slide, which it follows in 256 steps at the least.
    scenario = coast(shelf, mesh={"size": 400})
    code, out, err = command("preview", coast_config(scenario, budget=20, holdout=10))
    case = scenario.build(VALUES, tmp_path / "shared")
    assert (
        (code, err) == (0, "")
        and f"Cells      {len(case.mesh.triangles):,}," in out
        and "Runs       30" in out
    )
    steps = int(re.search(r"([\d,]+) steps", out)[1].replace(",", ""))
    assert steps == pytest.approx(solve(case, tmp_path).steps, rel=0.15)
    assert shows(tmp_path / "preview.png", preview._OPEN)
    command(
        "preview", coast_config(coast(shelf, walls=["north", "south", "east", "west"])), "-o", "walls.png"
    )
    assert not shows(tmp_path / "walls.png", preview._OPEN)
    assert not (tmp_path / "results").exists()


def test_it_warns_of_the_ranges_and_asks_for_the_time_of_another_code(command, shelf):
    config = coast_config(
        coast(shelf, {"x": [5000, 9000]}), simulator="command", command={"arguments": ["true"]}
    )
    code, out, err = command("preview", config)
    assert not code and err.count("starts on land") == 1 and "--run-seconds" in out
    config |= {"budget": 100, "holdout": 100, "batch": 10}
    assert "about 20 h on 10 cores" in command("preview", config, "--run-seconds", 3600, "--cores", 10)[1]


def test_the_forecast_knows_that_a_design_is_a_chain_and_that_finer_meshes_cost_more(shelf, tmp_path):
    def hours(**settings):
        config = parse_config(coast_config(coast(shelf), budget=40, holdout=0) | settings)
        found = forecast(config, coast(shelf).build(VALUES, tmp_path), 3600, cores=8)
        return pytest.approx((found.seconds / 3600, found.simulator_seconds / 3600), rel=0.01)

    assert hours() == (40, 40)
    assert hours(batch=8) == (5, 40)
    assert hours(batch=8, threads=4) == (20, 40)
    assert hours(budget_seconds=36_000) == (10, 10)
    assert hours(batch=8, holdout=25) == (25, 65)
    assert hours(mesh_check={"scenarios": 1, "meshes": 3}) == (40, 40 + 3 + 1 + 2**1.5 + 8)


@pytest.mark.parametrize("name", ["preview", "simulate", "converge"])
def test_a_slip_of_a_few_zeros_is_refused_with_its_cause_and_the_way_past(command, shelf, name):
    values = ["y=4000", "thickness=5"] * (name != "preview")
    code, _, err = command(name, coast_config(coast(shelf, end_time=1e9)), *values)
    assert code and re.search(
        r"cells and about .* steps.*coast\.end_time \(1e\+09 s\).*max_steps", f"{code}{err}"
    )
    code, _, err = command(name, {"basin": {"resolution": 1000}}, *ONE_BASIN * (name != "preview"))
    assert code and re.search(r"basin\.resolution.*max_steps", f"{code}{err}")


def test_a_long_run_is_announced_and_tells_of_its_progress(command, monkeypatch):
    run = Builtin.run

    def slowly(self, case, job):
        for share in (0.1, 0.5):
            job.progress(share)
            time.sleep(0.1)
        return run(self, case, job)

    monkeypatch.setattr(Builtin, "run", slowly)
    monkeypatch.setattr(_single_runs, "_LONG_RUN", 0.01)
    code, _, err = command("simulate", {}, *ONE_BASIN)
    assert not code and re.search(
        r"has 1,\d+ cells and about [\d,]+ steps.*\n(.*\n)*Running: 50% done, about", err
    )


def test_a_slow_mesh_tells_of_its_cells_and_steps_before_it_is_made(command, shelf, monkeypatch, tmp_path):
    scenario = coast(shelf, mesh={"size": 400})
    monkeypatch.setattr(mesh, "_SLOW_TO_MESH", 0)
    err = command("simulate", coast_config(scenario), "y=4000", "thickness=5")[2]
    told = re.match(r"Meshing.* some ([\d,]+) cells and about ([\d,]+) steps.*roughly", err).groups()
    cells, _, steps = Effort.of(scenario.build(VALUES, tmp_path))
    ratios = np.array([int(count.replace(",", "")) for count in told]) / [cells, steps]
    assert 0.5 < ratios.prod() < 2 and ratios.max() < 2


def test_the_estimate_of_steps_is_a_limit_that_can_be_lifted(command, tmp_path):
    config = {"basin": {"resolution": 0.1}}
    case = (
        parse_config(config).make_scenario().build({"phi1": 50, "phi2": 50, "h": 700, "mu": 0.05}, tmp_path)
    )
    steps = Effort.of(case).steps
    assert command("simulate", config | {"max_steps": steps - 1}, *ONE_BASIN)[0]
    assert not command("simulate", config | {"max_steps": steps}, *ONE_BASIN)[0]


def test_a_reader_who_stops_early_leaves_nothing_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    (tmp_path / "many.csv").write_text(
        "phi1,phi2,h,mu\n" + "".join(f"50,50,{h},0.05\n" for h in range(600, 640))
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([BIN / "tsunami-mice", "simulate", "many.csv"], cwd=tmp_path, **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
    assert not any(scratch.iterdir())
