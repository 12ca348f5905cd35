import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tsunami_mice.coast.channel import channel, linear_wave
from tests.tsunami_mice.coast.shelf import VALUES, coast, write_shelf
from tests.tsunami_mice.commands import coast_config
from tsunami_mice.config import parse_config
from tsunami_mice.convergence.assessment import Ladder, MeshRun, assess_meshes
from tsunami_mice.convergence.extrapolation import extrapolate
from tsunami_mice.convergence.telling import screening, telling
from tsunami_mice.convergence.words import mesh_caveats, verdict
from tsunami_mice.errors import UserError
from tsunami_mice.subdivision import subdivide_case

FACTORS = np.array([1.0, 2.0, 4.0])


def assess(*ladders):
    runs = (
        [MeshRun(f, {"crest": v}, 1000 * f**2, 100 * f, f**3) for f, v in zip(FACTORS, values, strict=False)]
        for values in ladders
    )
    return assess_meshes([Ladder({"n": n}, one) for n, one in enumerate(runs)], {"crest": "m"}, 0.05, [])


@given(st.floats(1, 2), st.floats(0.01, 0.9), st.sampled_from([1, -1]), st.sampled_from([2**0.5, 2]))
def test_a_power_law_gives_its_limit_and_its_order(order, size, sign, ratio):
    factors = ratio ** np.arange(4)
    estimate = extrapolate(3 + sign * size / factors**order, factors, 0.1)
    assert estimate == ("converging", pytest.approx(3), pytest.approx(sign * size), pytest.approx(order))


def test_the_mesh_that_meets_the_tolerance_is_costed():
    found = assess(1 - 0.4 / FACTORS, 2 + 0.1 / FACTORS**2)
    assert found["outputs"]["crest"]["needed"] == pytest.approx(
        {"refinement": 8, "cells": 64e3, "seconds": 512}
    )
    (caveat,) = mesh_caveats(found)
    assert "too low by about 0.4 m (40%) at worst, at n=0" in caveat and "64,000 cells" in caveat


@pytest.mark.parametrize("values", [[1.19, 1.43, 1.68], [1.0, 1.2, 0.9]])
def test_values_that_do_not_settle_are_given_no_limit_and_no_cost(values):
    found = assess(1 - 0.9 / FACTORS, values)
    assert found["outputs"]["crest"]["needed"] is None
    assert "no convergence" in (words := verdict(found, "crest")) and "or more" in words and "n=1" in words


@pytest.mark.parametrize("values", [[1.0, 1.01, 0.995], [0.0, 0.0, 0.0]])
def test_a_small_scatter_or_a_dry_place_is_no_cause_for_alarm(values):
    assert not mesh_caveats(assess(values))


def test_the_check_is_off_unless_a_config_names_it():
    assert parse_config({}).mesh_check is None
    for given_as, on in {True: True, "true": True, False: False, "false": False, "off": False}.items():
        assert (parse_config({"mesh_check": given_as}).mesh_check is not None) == on
    with pytest.raises(UserError, match="mesh_check: expected true, false or a section"):
        parse_config({"mesh_check": 3})


def test_two_meshes_are_no_measure():
    assert "could not be measured" in mesh_caveats(assess([1.0, 1.0]))[0]


def test_the_telling_scenarios_are_the_middle_and_where_each_output_is_large():
    bounds = np.array([[0.0, 10.0], [100.0, 200.0]])
    x, y = screening(bounds).T
    chosen = telling(bounds, np.c_[x + y, x - y], 6)
    assert chosen[:4].tolist() == [[5, 150], [9, 190], [9, 110], [1, 110]]
    assert len(np.unique(chosen, axis=0)) == 6


def test_cutting_a_case_up_keeps_its_bed_motion_and_water(tmp_path):
    case = coast(write_shelf(tmp_path / "shelf.nc")).build(VALUES, tmp_path)
    case = replace(case, manning=0.01 + 1e-6 * case.mesh.centroids[:, 0])
    finer = subdivide_case(case)
    assert len(finer.mesh.triangles) == 4 * len(case.mesh.triangles)
    assert finer.mesh.areas @ finer.manning == pytest.approx(case.mesh.areas @ case.manning)
    for time in (0.0, 100.0):
        volumes = [one.mesh.areas @ one.mesh.cell_means(one.bed_at(time)) for one in (case, finer)]
        assert volumes[1] == pytest.approx(volumes[0], rel=1e-4)
    assert len(finer.mesh.tagged_edges["west"]) == 2 * len(case.mesh.tagged_edges["west"])


@pytest.mark.parametrize("size", [400, 250])
def test_the_error_in_a_channel_is_that_from_linear_theory(command, tmp_path, size):
    code, out, err = command("converge", coast_config(channel(tmp_path, size)), "-o", "found.json")
    (row,) = csv.DictReader(out.splitlines())
    true = float(row["mesh_1"]) - linear_wave(np.linspace(0, 500, 1001)).max()
    assert not code and 0.5 < float(row["error"]) / true < 2
    assert "On this mesh max_Ahead is" in err and "already finer than the bathymetry at Ahead" in err
    assert len(json.loads((tmp_path / "found.json").read_text())["meshes"]) == 4


def test_the_error_in_the_basin_is_that_from_the_converged_reference(command, pytestconfig):
    with (pytestconfig.rootpath / "tests/data/basin_reference.csv").open() as file:
        reference = next(csv.DictReader(file))
    scenario = (f"{name}={reference[name]}" for name in ("phi1", "phi2", "h", "mu"))
    _, out, _ = command("converge", {"basin": {"resolution": 0.2}, "outputs": "max_elevation"}, *scenario)
    (row,) = csv.DictReader(out.splitlines())
    assert 0.5 < float(row["error"]) / (float(row["mesh_1"]) - float(reference["max_elevation"])) < 2


def test_a_mesh_past_the_limit_ends_the_ladder_with_a_remark(command):
    config = {"basin": {"resolution": 0.05, "max_cells": 300}}
    code, out, err = command("converge", config, "--scenarios", 1, "--meshes", 4)
    assert not code and "A run on mesh 4 failed" in err and "max_cells" in err
    assert all(row["mesh_3"] and not row["mesh_4"] for row in csv.DictReader(out.splitlines()))
    assert "meshes" in command("converge", config, "--meshes", 2)[0]
