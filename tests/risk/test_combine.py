import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mice
from tests.risk.sources import linear, numbers, save, source

FRACTILES = ("fractile_5", "fractile_50", "fractile_95")


@pytest.fixture
def two(cli):
    """Near passes h at 0.01 (1 - h/2) a year. Far at 0.001 (1 - h/4), or at 0.004 (1 - h/2)."""
    branches = [
        {"weight": 0.7, "annual_rate": 0.001},
        {"weight": 0.3, "annual_rate": 0.004, "inputs": {"size": [0, 0.5]}},
    ]
    return source("near", 2) | {"annual_rate": 0.01}, source("far", 4) | {"branches": branches}


def test_rates_fractiles_shares_and_return_periods_worked_by_hand(cli, two):
    file = save(*two, return_periods=[50, 200, 5000, 10**8])
    rows, said = cli(
        "combine", file, "--threshold", 1, "--threshold", 3, "--table", "thresholds", "-o", "out"
    )
    expected = [
        [0.005 + 0.7 * 0.00075 + 0.3 * 0.002, 0.00575, 0.00575, 0.007],
        [0.7 * 0.00025, 0, 0.00025, 0.00025],
    ]
    np.testing.assert_allclose(numbers(rows, "annual_rate", *FRACTILES), expected, rtol=0.005)
    np.testing.assert_allclose(
        numbers(rows, "share_near", "share_far"),
        [[0.005 / 0.006125, 0.001125 / 0.006125], [0, 1]],
        rtol=0.005,
    )
    low, value, high = numbers(rows, "low", "annual_rate", "high").T
    assert (low <= value).all() and (value <= high).all() and high[0] - low[0] < 0.02 * value[0]
    assert "no 50-year figure" in said and "100,000,000-year figure is left out" in said

    periods, _ = cli("combine", file, "--table", "return_periods")
    exact = [
        [(0.0119 - 0.005) / 0.005775, 0.006 / 0.00525, 0.009 / 0.007],
        [4 * (1 - 0.0002 / 0.0007), 2 - 0.0004 / 0.014, 3.2],
    ]
    np.testing.assert_allclose(numbers(periods, "height", "fractile_5", "fractile_95"), exact, rtol=0.005)
    scenarios = cli("combine", file, "--threshold", 3, "--table", "scenarios")[0]
    assert {(row["source"], row["branch"]) for row in scenarios} == {("far", "branch 1")}
    assert numbers(scenarios, "size").min() > 0.75 and numbers(scenarios, "share").sum() == pytest.approx(1)
    assert json.loads(Path("out/combined.json").read_text())["format_version"] == 1


def test_fractiles_are_of_every_combination_of_branches(cli):
    options = [{0.2: 0.001, 0.5: 0.003, 0.3: 0.02}, {0.6: 0.002, 0.4: 0.011}, {0.9: 0.0, 0.1: 0.05}]
    linear(2).save("one.nc")
    sources = [
        {
            "name": str(n),
            "emulator": "one.nc",
            "branches": [{"weight": w, "annual_rate": r} for w, r in own.items()],
        }
        for n, own in enumerate(options)
    ]
    ways = itertools.product(*(own.items() for own in options))
    every = np.sort(
        np.concatenate(
            [np.full(round(1000 * np.prod([w for w, _ in way])), sum(r for _, r in way) / 2) for way in ways]
        )
    )
    rows, _ = cli(
        "combine", save(*sources, fractiles=[0.16, 0.5, 0.84]), "--threshold", 1, "--table", "thresholds"
    )
    found = numbers(rows, "annual_rate", "fractile_16", "fractile_50", "fractile_84")[0]
    np.testing.assert_allclose(found, [every.mean(), *every[[159, 499, 839]]], rtol=0.002)


def test_an_emulators_band_is_its_own_and_adds_fully_only_where_it_is_shared(cli):
    runs = np.random.default_rng(0).random((12, 2))
    for name in ("a.nc", "b.nc"):
        mice.Emulator(bounds=[[0, 1]] * 2).fit(runs, 3 + np.sin(5 * runs[:, 0]) + runs[:, 1] ** 2).save(name)

    def band(*files):
        sources = [
            {"name": str(n), "emulator": file, "annual_rate": 1 / len(files)} for n, file in enumerate(files)
        ]
        rows, _ = cli("combine", save(*sources, draws=400), "--threshold", 4, "--table", "thresholds")
        assert len({rows[0][name] for name in ("annual_rate", *FRACTILES)}) == 1
        return numbers(rows, "low", "annual_rate", "high")[0]

    Path("hazard.yaml").write_text("{samples: 8192, draws: 400}")
    alone, _ = cli("hazard", "a.nc", "--config", "hazard.yaml", "--threshold", 4, "--table", "thresholds")
    np.testing.assert_allclose(band("a.nc"), numbers(alone, "low", "probability", "high")[0], rtol=0.002)
    np.testing.assert_allclose(band("a.nc", "a.nc"), band("a.nc"))
    assert 0.55 < np.ptp(band("a.nc", "b.nc")) / np.ptp(band("a.nc")) < 0.88


def test_a_gutenberg_richter_magnitude(cli):
    magnitudes = np.linspace(7, 9, 9)[:, None]
    mice.Emulator(input_names=["magnitude"], output_transform="none").fit(magnitudes, magnitudes - 6).save(
        "m.nc"
    )
    law = {"magnitude": {"distribution": "Gutenberg-Richter", "b": 0.9, "high": 8.8}}
    file = save({"name": "fault", "emulator": "m.nc", "annual_rate": 0.1, "inputs": law})
    rows, _ = cli("combine", file, "--threshold", 1.5, "--threshold", 2.4, "--table", "thresholds")
    exact = 0.1 * (10 ** (-0.9 * np.array([0.5, 1.4])) - 10 ** (-0.9 * 1.8)) / (1 - 10 ** (-0.9 * 1.8))
    np.testing.assert_allclose(numbers(rows, "annual_rate")[:, 0], exact, rtol=0.01)


def test_a_tide_added_afterwards(cli):
    runs = np.linspace(0, 1, 9)[:, None]
    mice.Emulator(output_names=["sea", "land"], output_units=["m"] * 2).fit(
        runs, np.c_[1 + 2 * runs, 2 * runs]
    ).save("t.nc")
    file = save(
        {"name": "s", "emulator": "t.nc", "annual_rate": 0.01},
        tide={"distribution": "normal", "mean": 0.3, "sd": 0.5},
    )
    rows, said = cli("combine", file, *("--threshold", 1, "--threshold", 4), "--table", "thresholds")
    exact = [0.01 * stats.norm(0.3, 0.5).sf(h - np.linspace(1, 3, 2001)).mean() for h in (1, 4)]
    np.testing.assert_allclose(numbers(rows[:3], "annual_rate")[:, 0], [*exact, 0.005], rtol=0.01)
    assert "The tide is added afterwards" in said and "land has no tide added" in said


def test_a_table_of_scenarios_gives_its_own_rate_and_a_study_its_own_assumptions(cli):
    tabled, studied = source("tabled", 2), source("studied", 4)
    Path("events.csv").write_text("size,annual_rate\n0.2,0.01\n0.7,0.003\n0.9,0.0005\n")
    hazard = {"annual_rate": 0.002, "inputs": {"size": [0, 0.5]}, "caveat": "A guess."}
    Path("studied/study.json").write_text(json.dumps({"config": {"hazard": hazard}}))
    rows, said = cli(
        "combine", save(tabled | {"scenarios": "events.csv"}, studied), "--threshold", 1, "--table", "shares"
    )
    np.testing.assert_allclose(numbers(rows, "annual_rate")[:, 0], [0.0035, 0.001], rtol=0.002)
    assert "studied: A guess." in said


def test_paths_may_start_beside_the_file(cli, two, tmp_path, monkeypatch):
    save(*two)
    monkeypatch.chdir("near")
    assert cli("combine", "../sources.yaml", "--threshold", 1, "--table", "thresholds")[0]


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"branches": [{"weight": 0.7}, {"weight": 0.7}]}, {}, "add up to 1.4, not 1"),
        ({"annual_rate": None}, {}, "near: needs annual_rate"),
        ({"annual_rate": -1}, {}, "greater than or equal to 0"),
        ({"name": "far"}, {}, "two sources are called 'far'"),
        ({"emulator": "nowhere.nc"}, {}, "near: there is no file nowhere.nc"),
        ({"inputs": {"sise": 1}}, {}, "no input 'sise'"),
        ({"rate": 1}, {}, "unknown key"),
        ({"emulator": "cm.nc"}, {}, "different units: cm and m"),
        ({"emulator": "other.nc"}, {}, "no output in common"),
        ({"emulator": "other.nc"}, {"outputs": "crest"}, "near has no output crest"),
        ({"emulator": "tide.nc"}, {"tide": [0, 1]}, "count twice"),
        ({}, {"tide": "uniform"}, "give its low and high"),
        ({}, {"tide": [2, 1]}, "must be less than high"),
    ],
)
def test_slips_are_named(cli, two, change, settings, message):
    linear(2, units="cm").save("cm.nc")
    linear(2, output="height").save("other.nc")
    linear(2, name="tide").save("tide.nc")
    assert message in cli("combine", save(two[0] | change, two[1], **settings))[1]
