"""The manual's pages, followed to the letter."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.cbook import get_sample_data

import mice
from tests.docs.manual import PAGES, ROOT, blocks, check_config, follow, has_examples, parse_yaml, text
from tests.models.shelf import PAGE
from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice import UserError

TUTORIALS = FIRST, COAST, SCENARIO, LIBRARY = [
    f"docs/tutorials/{name}.md" for name in ("first-study", "coast", "scenario", "mice")
]
# Keeps these tests on one worker, so that the first tutorial is followed once.
shares_first_study = pytest.mark.xdist_group("manual")


@pytest.fixture(scope="module")
def first_study(tmp_path_factory):
    return follow(FIRST, tmp_path_factory.mktemp("manual"))


def first_row(printed, header):
    row = printed.split(header + "\n")[1].splitlines()[0]
    return dict(zip(header.split(","), map(float, row.split(",")), strict=True))


def last_number(printed, header):
    return first_row(printed, header)[header.split(",")[-1]]


@shares_first_study
@pytest.mark.long
def test_the_first_study_predicts_the_slide_that_was_simulated(first_study):
    printed, study = first_study.printed, first_study.folder / "results/basin"
    simulated = first_row(printed, "phi1,phi2,h,mu,max_elevation,run_up")
    predicted = first_row(printed, "phi1,phi2,h,mu,max_elevation,max_elevation_sd,run_up,run_up_sd")
    assert f"about {simulated['max_elevation']:.1f} m" in text(FIRST)
    assert predicted["max_elevation"] == pytest.approx(simulated["max_elevation"], rel=0.15)
    assert [len(pd.read_csv(study / name)) for name in ("design.csv", "holdout.csv")] == [30, 20]
    assert (study / "report.html").exists()


@pytest.mark.long
def test_from_a_bathymetry_file_to_a_hazard_curve(tmp_path):
    with get_sample_data("topobathy.npz") as sample:
        netcdf(
            tmp_path / "bathymetry.nc",
            sample["longitude"] - 360,
            sample["latitude"],
            sample["topo"].astype("i2"),
        )
    printed = follow(COAST, tmp_path).printed
    study = tmp_path / "strait/results/strait"
    scores = json.loads((study / "validation.json").read_text())
    assert scores["max_Gabriola_Island"]["nrmspe"] < 0.05
    assert (study / "report.html").exists() and (study / "hazard/max_elevation_map.nc").exists()
    curve = pd.read_csv(tmp_path / "strait/curve.csv")
    assert curve["probability"].is_monotonic_decreasing
    # The trial slide is thicker than 81% of the page's slides, and of middling speed.
    trial = last_number(printed, "thickness,speed,max_Gabriola_Island")
    assert 0.2 < np.interp(trial, curve["height"], curve["probability"]) < 0.5


@pytest.mark.long
def test_a_scenario_of_ones_own(tmp_path):
    printed = follow(SCENARIO, tmp_path).printed
    assert last_number(printed, "height,spread,crest") == pytest.approx(0.2, rel=0.02)
    runs = pd.read_csv(tmp_path / "channel/results/channel/design.csv")
    assert len(runs) == 8
    np.testing.assert_allclose(runs["crest"], runs["height"] / 2, rtol=0.03)
    assert (tmp_path / "channel/results/channel/report.html").exists()


def test_emulating_a_function(tmp_path):
    follow(LIBRARY, tmp_path)
    truth = np.sin(2.5) * np.exp(1.2)
    assert f"{truth:.3f}" in text(LIBRARY)
    predicted = mice.Emulator.load(tmp_path / "emulator.nc").predict([[0.5, 12.0]])
    np.testing.assert_allclose(predicted, truth, rtol=1e-2)


def test_every_tutorial_is_followed_in_full():
    assert {page for page in PAGES if page.startswith("docs/tutorials/")} == set(TUTORIALS)
    assert [block for page in TUTORIALS for block in blocks(page) if block.not_run] == []


@shares_first_study
@pytest.mark.parametrize(
    "page", [page for page in PAGES if has_examples(page) and page not in (*TUTORIALS, PAGE)]
)
@pytest.mark.long
def test_a_pages_examples_work_after_the_first_study(page, first_study, tmp_path):
    folder = shutil.copytree(first_study.folder, tmp_path / "first", symlinks=True)
    shutil.copytree(ROOT / "docs/examples", folder, dirs_exist_ok=True)
    follow(page, folder)


@pytest.mark.parametrize("page", [page for page in PAGES if any(block.not_run for block in blocks(page))])
def test_blocks_that_are_marked_as_not_run(page):
    marked = [block for block in blocks(page) if block.not_run]
    assert {block.language for block in marked} == {"sh"}, "Python and configs can always be tried"
    pytest.skip(f"{page}: {'; '.join(dict.fromkeys(block.not_run for block in marked))}")


@pytest.mark.parametrize("page", PAGES)
def test_no_block_escapes_these_tests(page):
    assert text(page).count("```") == 2 * len(blocks(page)), "a fence is indented or not closed"
    assert {block.language for block in blocks(page)} <= {"sh", "python", "yaml", "toml", "csv", "text"}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("hazard: {thresholds: {runup: [3, 5]}}", "no output 'runup'"),
        ("design: {outputs: [runup]}", "no output 'runup'"),
        ("hazard: {inputs: {depth: 750}}", "no input 'depth'"),
        ("annual_rate: 0.01", "unknown key"),
        ("sources: [{name: far, emulator: far.nc, rate: 1}]", "unknown key"),
    ],
)
def test_a_wrong_config_would_be_caught(code, message):
    with pytest.raises(UserError, match=message):
        check_config(parse_yaml(code))
