import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import pytest

import mice
from tests.risk.sources import ORIGIN, RUNS, UTM, numbers, save, source
from tsunami_mice.readers import read_table
from volna_io import read_case

CURVES = "class,depth,flux,damage\nhouse,0,,0\nhouse,4,,1\ntank,,10,0\ntank,,30,1\n"
LOSS = {"assets": "assets.csv", "curves": "curves.csv", "crs": UTM, "samples": 2048}


def place(x, y):
    return tuple((ORIGIN + np.array([x, y])).tolist())


def write_assets(*assets, file="assets.csv"):
    with Path(file).open("w", encoding="utf-8", newline="") as table:
        csv.writer(table).writerows([("name", "x", "y", "value", "class"), *assets])


@pytest.fixture
def quake(cli):
    """Depths on land are 4 * size, up to x = 600 m."""
    Path("curves.csv").write_text(CURVES)
    branches = [{"weight": 0.75, "annual_rate": 0.01}, {"weight": 0.25, "annual_rate": 0.05}]
    return source("quake", 4) | {"branches": branches}


def test_losses_worked_by_hand(cli, quake):
    write_assets(
        ("a", *place(300, 50), 1000, "house"),
        ("b", *place(500, 350), 400, "Tank"),
        ("dry", *place(700, 50), 9e9, "house"),
    )
    slide = source("slide", 1, columns=8) | {"annual_rate": 0.04}
    file = save(quake, slide, loss=LOSS, return_periods=[100, 500])
    rows, said = cli("combine", file, "--table", "assets", "-o", "out")
    # A house loses size, or a quarter of it. A tank loses 2 size - 1/2, from 0 to 1, in the quake alone.
    np.testing.assert_allclose(
        numbers(rows, "average_annual_loss")[:, 0], [0.02 * 500 + 0.04 * 125, 0.02 * 200, 0], rtol=0.002
    )
    assert "1 assets were dry in every run" in said
    annual = json.loads(Path("out/combined.json").read_text())["loss"]["average_annual_loss"]
    assert [annual[key] for key in ("loss", "fractile_5", "fractile_95")] == pytest.approx(
        [19, 12, 40], rel=0.002
    )
    found = numbers(cli("combine", file, "--table", "loss")[0], "loss", "low", "high", "fractile_95")
    np.testing.assert_allclose(found, [[700, 700, 700, 1200], [1300, 1300, 1300, 1360]], rtol=0.005)


def test_a_class_is_one_however_it_is_typed_and_a_misspelt_one_is_noted(cli, quake):
    Path("curves.csv").write_text("class,depth,damage\nhouse,1,0.5\nHOUSE.,4,0.8\nhuose,8,1\nA+,1,1\n")
    write_assets(("a", *place(300, 50), 1000, "House"))
    rows, said = cli("combine", save(quake, loss=LOSS), "--table", "assets")
    assert float(rows[0]["average_annual_loss"]) == pytest.approx(
        0.02 * 1000 * (0.25 / 4 + 0.65 * 3 / 4), rel=0.002
    )
    assert "No asset has the curve of 'huose', 'A+'." in said
    write_assets(("a", *place(300, 50), 1000, "A-"))
    assert "no curve for the class 'A-'" in cli("combine", save(quake, loss=LOSS), "--table", "assets")[1]


def test_a_scenarios_loss_is_summed_before_any_quantile(cli, quake):
    """An event that floods the north spares the south, so the portfolio's loss is always the same."""
    north = read_case("quake/case.nc").mesh.centroids[:, 1] > ORIGIN[1] + 200
    emulator = mice.Emulator(bounds=[[0, 1]], input_names=["size"], output_transform="none", floor=False)
    emulator.fit(RUNS, 4 * np.where(north, RUNS, 1 - RUNS)).save("quake/emulators/max_elevation_map.nc")
    write_assets(("n", *place(300, 350), 100, "house"), ("s", *place(300, 50), 100, "house"))
    rows, _ = cli("combine", save(quake, loss=LOSS, return_periods=[100, 2500]), "--table", "loss")
    np.testing.assert_allclose(numbers(rows, "loss"), 100, rtol=0.002)


def test_the_same_assets_however_they_are_saved(cli, quake):
    east, north = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(*place(300, 50))
    Path("de.csv").write_text(
        f"Export\n\nID;Lat;Lon;Value (EUR);Type\n007;{north};{east};1000,5;house\n".replace(".", ","),
        "utf-16",
    )
    ring = [
        [east + dx, north + dy]
        for dx, dy in ((-1e-4, -1e-4), (1e-4, -1e-4), (1e-4, 1e-4), (-1e-4, 1e-4), (-1e-4, -1e-4))
    ]
    for file, geometry in (
        ("point.geojson", ("Point", [east, north, 3])),
        ("ring.json", ("Polygon", [ring])),
    ):
        feature = {"type": "Feature", "id": "007", "properties": {"VALUE": 1000.5, "class": "house"}}
        feature["geometry"] = dict(zip(("type", "coordinates"), geometry, strict=True))
        Path(file).write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-8-sig")
    book = openpyxl.Workbook()
    for row in (["Name", "Longitude", "Latitude", "Value", "Class"], ["007", east, north, 1000.5, "house"]):
        book.active.append(row)
    book.save("book.xlsx")
    Path("curves.csv").write_text("Class;Depth (cm);Damage (%)\nhouse;400;100\nhouse;200;50\n")
    for file in ("de.csv", "point.geojson", "ring.json", "book.xlsx"):
        loss = {"assets": file, "curves": "curves.csv", "samples": 2048}
        rows, said = cli("combine", save(quake, loss=loss), "--table", "assets")
        assert rows, said
        assert rows[0]["name"].lstrip("'") == "007"
        assert float(rows[0]["average_annual_loss"]) == pytest.approx(10.005, rel=1e-3)


@pytest.mark.xdist_group("chromium")
def test_names_stay_text_in_every_file_and_page(cli, quake, browser):
    names = ["=HYPERLINK(1)", "</td><img id=leak src=x>{{7*7}}", "1e3", 'Ōfunato, "quay"', "$x^$"]
    write_assets(*((name, *place(300, 50), 100 + n, "house") for n, name in enumerate(names)))
    file = save(
        quake | {"name": names[1]},
        loss=LOSS | {"currency": names[4]},
        maps="max_elevation_map",
        title=names[1],
    )
    rows, _ = cli("combine", file, "--table", "assets", "-o", "out")
    assert rows[0]["name"] == "'=HYPERLINK(1)" and read_table("out/assets.csv").text("name") == names
    page = browser.new_page()
    page.goto(Path("out/report.html").absolute().as_uri())
    assert page.locator("#assets td:first-child").all_text_contents() == names[::-1]
    assert page.locator("#leak").count() == 0 and page.text_content("h1") == names[1]
    assert page.evaluate("document.images.length == 3 && [...document.images].every(i => i.naturalWidth > 0)")
    page.close()


def test_a_table_is_utf_8_in_any_locale(quake):
    write_assets(("Ōfunato", *place(300, 50), 100, "house"))
    command = [sys.executable, "-m", "tsunami_mice", "combine", save(quake, loss=LOSS), "--table", "assets"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert "Ōfunato" in done.stdout.decode()


def test_an_asset_just_off_the_meshs_shore_takes_the_depth_on_land(cli):
    Path("curves.csv").write_text(CURVES)
    write_assets(("quay", *place(180, 50), 1000, "house"))
    halved = source("s", 4, lambda x, y: 0.5) | {"annual_rate": 0.01}
    rows, said = cli("combine", save(halved, loss=LOSS), "--table", "assets")
    assert (
        float(rows[0]["average_annual_loss"]) == pytest.approx(2.5, rel=0.002)
        and "nearest cell of land" in said
    )


@pytest.mark.parametrize(
    ("asset", "curves", "settings", "message"),
    [
        (("a", *place(900, 50), 1, "house"), CURVES, {}, "line 2: 'a' lies outside the mesh of quake"),
        (("a", *place(300, 50), 1, "shed"), CURVES, {}, "no curve for the class 'shed'"),
        (("a", *place(300, 50), -1, "house"), CURVES, {}, "value is negative"),
        (("a", *place(300, 50), "", "house"), CURVES, {}, "the value is missing"),
        (("a", *place(300, 50), 1, "house"), CURVES, {"crs": None}, "which coordinate system"),
        (("a", *place(300, 50), 1, "house"), CURVES, {"depth": "depths"}, "has no map depths"),
        (("a", *place(300, 50), 1, "house"), "depth,damage\n1,20\n2,60\n", {}, "for per cent"),
        (("a", *place(300, 50), 1, "house"), "depth,damage\n1,0.5\n2,0.4\n", {}, "line 3: the damage falls"),
        (("a", *place(300, 50), 1, "house"), "height,damage\n1,0.5\n", {}, "needs a column depth or flux"),
    ],
)
def test_slips_are_named(cli, quake, asset, curves, settings, message):
    write_assets(asset)
    Path("curves.csv").write_text(curves)
    assert message in cli("combine", save(quake, loss=LOSS | settings), "--table", "loss")[1]


def test_the_users_own_table_of_assets_is_not_overwritten(cli, quake):
    write_assets(("a", *place(300, 50), 1, "house"))
    assert "cannot be written too" in cli("combine", save(quake, loss=LOSS), "-o", ".")[1]
