"""The report in Chromium."""

from dataclasses import replace

import numpy as np
import pytest

from mice import Emulator
from tests.mice.runs import decades, depth, gated, level, sea_wall, stepped
from tests.tsunami_mice.emulated import alone, emulate, multilevel, plane, ridge, shore, spread, study
from tsunami_mice.emulation.findings import Failure
from tsunami_mice.hazard import HazardSettings, write_hazard
from tsunami_mice.report import write_report

pytestmark = pytest.mark.xdist_group("chromium")
QUICK = {"samples": 1000, "draws": 40, "map_samples": 1000}
BOX = [[0, 1], [0, 1]]
MARKUP = "</script><i id=leak>$x^$ & {{7*7}} 波\"'"


def shown(page):
    return [float(page.get_attribute("#prediction", f"data-{part}")) for part in ("mean", "std")]


def images_are_drawn(page):
    return page.evaluate("[...document.images].every(image => image.complete && image.naturalWidth > 0)")


@pytest.fixture(scope="module")
def two_outputs(tmp_path_factory):
    def both(X):
        unit = (X - [35, 0.01]) / [35, 0.09]
        return np.column_stack([ridge(unit), 1e6 * np.exp(2 * unit[:, 0]) * np.cos(4 * unit[:, 1])])

    names = {"input_names": ["phi", MARKUP], "output_names": ["_height", MARKUP + "!"]}
    emulator = emulate(both, [[35, 70], [0.01, 0.1]], 40, output_units=["m", "<u>"], **names)
    failure = Failure(MARKUP, {"phi": 40.0, MARKUP: 0.05}, MARKUP, MARKUP)
    findings = replace(
        alone(emulator, MARKUP), failures=[failure], provenance={MARKUP: MARKUP}, config={"a": MARKUP}
    )
    folder = tmp_path_factory.mktemp("report")
    write_hazard(findings, HazardSettings(**QUICK), folder)
    return emulator, write_report(findings, folder)


def test_the_sliders_give_pythons_prediction(visit, two_outputs):
    emulator, path = two_outputs
    page = visit(path)
    for output in (0, 1):
        page.select_option("#output", index=output)
        page.wait_for_selector("#explore[data-state=ready]")
        for point in spread(3, emulator.bounds_, seed=5):
            for box, value in zip(page.locator(".dial [type=number]").all(), point, strict=True):
                box.fill(str(value))
            mean, std = (part[0, output] for part in emulator.predict([point], return_std=True))
            assert shown(page) == pytest.approx([mean, std], abs=1e-6 * emulator.y_[:, output].std())
    page.select_option("#output", index=0)
    page.locator(".dial [type=range]").first.press("End")
    page.locator(".dial [type=range]").last.press("Home")
    mean, std = (part[0, 0] for part in emulator.predict([[70, 0.01]], return_std=True))
    assert float(page.inner_text("#prediction").removesuffix(" m")) == pytest.approx(mean, abs=0.006)
    words = page.inner_text("#interval").split()
    assert [float(words[2]), float(words[4])] == pytest.approx(
        [mean - 1.96 * std, mean + 1.96 * std], abs=0.006
    )


@pytest.mark.filterwarnings("ignore:.*are missing")
def test_the_page_has_pythons_distribution_with_a_floor_a_transform_a_jump_or_a_gap(visit, tmp_path):
    def outputs(X):
        y = np.column_stack(
            [depth(X), sea_wall(X), decades(X), stepped(X), depth(X) ** 2, gated(X), level(X) - 1]
        )
        y[3, -1] = np.nan
        return y

    emulator = emulate(outputs, [[0, 1]] * 4, 60)
    assert set(emulator.transforms_) == {"none", "sqrt", "log"} and emulator.jumps_[3]
    page = visit(write_report(alone(emulator.set_params(kernel="matern52")), tmp_path))
    points = spread(40, emulator.bounds_, seed=5)
    predicted = emulator.distribution(points)
    expected = np.array([predicted.mean, predicted.std, *predicted.interval(), predicted.chance_wet])
    for output in range(7):
        page.select_option("#output", index=output)
        page.wait_for_selector("#explore[data-state=ready]")
        script = f"points => points.map(point => Object.values(emulator.distribution(point, {output})))"
        parts = 5 if emulator.floored_[output] else 4
        found = np.transpose(page.evaluate(script, points.tolist()))
        np.testing.assert_allclose(found[:parts], expected[:parts, :, output], rtol=1e-3, atol=1e-4)
    page.select_option("#output", index=0)
    page.locator(".dial [type=range]").first.press("Home")
    assert page.inner_text("#interval").endswith("wet with a chance of under 1%")


def test_a_listed_scenario_can_be_tried(visit, two_outputs):
    page = visit(two_outputs[1])
    row = page.locator("tr:has(button)").first
    row.locator("button").click()
    assert shown(page)[0] == pytest.approx(float(row.locator("td").nth(3).inner_text().split()[0]), abs=0.02)


def test_names_stay_text(visit, two_outputs):
    page = visit(two_outputs[1])
    assert page.locator("#leak, u").count() == 0
    assert page.inner_text("h1") == MARKUP
    assert page.inner_text("#failures").count(MARKUP) == 4
    page.select_option("#output", index=1)
    assert page.locator(".lead:visible").count() == 1
    assert MARKUP + "!" in page.inner_text(".lead:visible")
    assert images_are_drawn(page)


def noisy():
    return emulate(lambda X: ridge(X) + np.random.default_rng(0).normal(0, 0.1, len(X)), BOX, 60)


def constant_input():
    X = np.insert(spread(20, BOX), 1, 4.0, axis=1)
    return Emulator().fit(X, ridge(X[:, ::2]))


EMULATORS = {
    **{
        kernel: lambda kernel=kernel: emulate(ridge, BOX, 20, kernel=kernel, mean="linear")
        for kernel in (
            "matern12",
            "product_matern32",
            "squared_exponential",
            "matern(0.3)",
            "product_matern(4.2)",
        )
    },
    "paper": lambda: Emulator.paper(bounds=BOX).fit(spread(20, BOX), ridge(spread(20, BOX))),
    "default": lambda: emulate(ridge, BOX, 80),
    "noisy": noisy,
    "multilevel": multilevel,
    "inert inputs": lambda: emulate(ridge, [[0, 1]] * 8, 70),
    "constant input": constant_input,
    "reduced basis": lambda: emulate(
        lambda X: np.sin(np.outer(ridge(X), np.arange(1, 21) / 5)), BOX, 25, components=3
    ),
}


@pytest.mark.parametrize("kind", EMULATORS)
@pytest.mark.long
def test_the_page_can_evaluate_every_kind_of_emulator(visit, two_outputs, kind):
    emulator = EMULATORS[kind]()
    low, high = emulator.bounds_.T
    points = np.vstack([low + np.random.default_rng(1).random((8, len(low))) * (high - low), low, high])
    script = """async ([model, points]) => {
        const other = new Emulator(model);
        await other.prepare(0);
        return points.map((point) => Object.values(other.predict(point, 0)));
    }"""
    found = visit(two_outputs[1]).evaluate(script, [emulator.export(), points.tolist()])
    expected = [part.reshape(10, -1)[:, 0] for part in emulator.predict(points, return_std=True)]
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-4, atol=1e-6)


def test_a_page_that_disagrees_with_python_withholds_its_sliders(visit, two_outputs, tmp_path):
    damaged = (
        two_outputs[1]
        .read_text(encoding="utf-8")
        .replace("mean: offset[output] +", "mean: 1 + offset[output] +")
    )
    (tmp_path / "report.html").write_text(damaged, encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert page.is_visible(".mismatch") and not page.is_visible("#prediction")


def test_a_whole_study_answers_first_and_fits_a_phone(visit, tmp_path):
    findings = study(shore())
    settings = HazardSettings(
        caveat="Only an illustration.",
        annual_rate=0.01,
        return_periods=[200, 5000],
        inputs={"b": [0, 1], "a": [1, 3.5]},
        **QUICK,
    )
    write_hazard(findings, settings, tmp_path)
    page = visit(write_report(findings, tmp_path))
    sections = [section.get_attribute("id") for section in page.locator("section").all()]
    assert sections == [
        "answer",
        "explore",
        "scenario",
        "design",
        "diagnostics",
        "sensitivity",
        "maps",
        "provenance",
    ]
    assert "passes 3.00 m once in 200 years, and 4.6" in page.inner_text(".lead").replace("\xa0", " ")
    caveat, outside = page.locator("#answer .warning").all_inner_texts()
    assert caveat == "Only an illustration." and "20% of the probability lies outside" in outside
    assert page.locator("#maps img").count() == 1 and images_are_drawn(page)
    assert shown(page)[0] == pytest.approx(plane().predict([[2, 0.5]])[0])
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 380
