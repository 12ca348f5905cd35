"""Tables of weighted scenarios, and settings that make no sense."""

import subprocess
import sys

import pytest

from tests.tsunami_mice.emulated import plane
from tsunami_mice.errors import UserError
from tsunami_mice.hazard import HazardSettings, assess
from tsunami_mice.settings import Input, parse

BOX = {"a": Input(1, 3, "m"), "b": Input(0, 1)}
# Heights 1.5, 3 and 4.5, then a scenario outside the box.
TABLE = "a,b,weight\n1.3,0.1,10\n2,0.5,4\n2.7,0.9,2\n3.5,0.5,4\n"


@pytest.fixture
def hazard(tmp_path):
    def run(content, **settings):
        path = tmp_path / "slides.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return assess(
            plane(), HazardSettings(scenarios=path, **{"draws": 40, "thresholds": [2, 4], **settings})
        )

    return run


def probabilities(found):
    return [entry["probability"] for entry in found["outputs"]["height"]["thresholds"]]


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        "Slides\n\nWeight;B;name;A (m)\n10;0,1;x;1,3\n4;0,5;y;2\n2;0,9;z;2,7\n4;0,5;w;3,5\n".encode("utf-16"),
    ],
)
def test_a_table_is_summed_exactly_and_its_stray_rows_reported(hazard, content):
    found = hazard(content, quantiles=[0.625, 0.7, 0.9])
    assert probabilities(found) == pytest.approx([6 / 16, 2 / 16])
    assert found["outside"] == pytest.approx(0.2)
    assert [entry["outside"] for entry in found["inputs"].values()] == [0.2, 0]
    assert "20% of the probability lies outside the emulator's ranges (a)" in found["notes"][0]
    output = found["outputs"]["height"]
    assert [entry["height"] for entry in output["quantiles"]] == pytest.approx([1.5, 3, 4.5], abs=1e-3)
    leading = output["thresholds"][0]["likeliest"]["scenarios"]
    assert [(entry["row"], round(entry["share"], 3)) for entry in leading] == [(2, 0.667), (3, 0.333)]


def test_a_column_of_rates_gives_the_annual_rate(hazard):
    found = hazard("a,b,Annual rate\n1.3,0.1,0.01\n2,0.5,0.004\n2.7,0.9,0.001\n")
    periods = [entry["return_period"] for entry in found["outputs"]["height"]["thresholds"]]
    assert periods == pytest.approx([200, 1000])


def test_a_table_may_give_some_inputs_and_distributions_the_rest(hazard):
    found = hazard("a,w\n1,3\n3,1\n", inputs={"b": "uniform"}, weights="w", samples=8192)
    assert probabilities(found) == pytest.approx([0.75 / 2 + 0.25, 0.25 / 2], abs=1e-3)


def test_equal_weights(hazard):
    assert probabilities(hazard(TABLE, weights="equal")) == pytest.approx([2 / 3, 1 / 3])
    found = hazard("a,b\n1.3,0.1\n2.7,0.9\n")
    assert probabilities(found) == pytest.approx([0.5, 0.5])
    assert "Every scenario in slides.csv is taken as equally likely." in found["notes"]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("a,b,wieght\n2,0.5,1\n", {}, "cannot tell which of a, b, wieght holds the weights"),
        ("a,b,weight,annual_rate\n2,0.5,1,1\n", {}, "cannot tell which of weight, annual_rate"),
        ("a,weight\n2,1\n", {}, "has no column 'b'"),
        ("a,b,weight\n2,0.5,1\n2,0.5,-1\n", {}, "line 3: the weight is negative"),
        ("a,b,weight\n2,0.5,0\n", {}, "no scenario has any weight"),
        ("a,b\n2000,0.5\n", {}, "every scenario lies outside .* a must be from 1 to 3"),
        (TABLE, {"inputs": {"b": 0.5}}, "'b' is given both"),
        ("a,b,annual_rate\n2,0.5,1\n", {"annual_rate": 2}, "remove hazard.annual_rate"),
    ],
)
def test_a_doubtful_table_is_refused(hazard, content, settings, message):
    with pytest.raises(UserError, match=message):
        hazard(content, **settings)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"inputs": {"c": 1}}, "no input 'c'; the inputs are a, b"),
        ({"inputs": {"a": 7}}, "hazard.inputs.a: 7 is outside the input's range, 1 to 3"),
        ({"inputs": {"a": True}}, "not yes or no"),
        ({"inputs": {"a": [3, 1]}}, r"low \(3\) must be less than high \(1\)"),
        ({"inputs": {"a": {"distribution": "gamma"}}}, "uniform, normal, lognormal, triangular, beta"),
        ({"inputs": {"a": {"mean": 2, "sd": 1}}}, "such as {distribution: normal"),
        ({"inputs": {"a": {"distribution": "normal", "mean": 2, "sd": 0}}}, "sd: should be greater than 0"),
        ({"inputs": {"a": {"distribution": "normal", "mean": 2000, "sd": 9}}}, "check its units"),
        ({"inputs": {"a": {"distribution": "lognormal", "mean": 2, "sigma": 1}}}, "give median and sigma"),
        ({"inputs": {"a": {"distribution": "triangular", "mode": 4}}}, "must lie from 1 to 3"),
        ({"thresholds": {"hieght": 2}}, "no output 'hieght'"),
        ({"outputs": "depth"}, "no output 'depth'"),
        ({"return_periods": [100]}, "needs hazard.annual_rate"),
        ({"quantiles": [95]}, "should be less than 1"),
        ({"weights": "w"}, "names no table"),
        ({"samples": 10**12}, "less than or equal to 10000000"),
        ({"anual_rate": 1}, "did you mean 'annual_rate'"),
    ],
)
def test_settings_are_refused_before_any_run(section, message):
    with pytest.raises(UserError, match=message):
        parse(HazardSettings, section, "hazard").check(BOX, ["height"])


def test_too_many_samples_for_the_inputs_are_refused_before_any_run():
    with pytest.raises(UserError, match="with 20 inputs the limit is 2,500,000 samples"):
        HazardSettings(samples=10**7).check({f"x{i}": Input(0, 1) for i in range(20)}, ["y"])


def test_reading_the_settings_imports_nothing_heavy():
    code = (
        "import sys; from tsunami_mice.hazard import HazardSettings as S;"
        "S(inputs={'a': {'distribution': 'normal', 'mean': 0, 'sd': 1}}); print(*sys.modules)"
    )
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "matplotlib", "xarray"} & set(modules.split())
