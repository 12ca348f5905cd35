import numpy as np
import pytest

from tests.tsunami_mice.emulated import emulate, plane
from tsunami_mice.hazard import HazardSettings, assess


def ishigami(X):
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


@pytest.fixture(scope="module")
def found():
    emulator = emulate(ishigami, [[-np.pi, np.pi]] * 3, 200, kernel="squared_exponential")
    return assess(emulator, HazardSettings(samples=1000, draws=40))["outputs"]["y"]


def test_sobol_indices_of_ishigamis_function(found):
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    variance = first + second + joint
    for kind, parts in (("first_order", [first, second, 0]), ("total", [first + joint, second, joint])):
        indices = [entry[kind] for entry in found["sobol"].values()]
        np.testing.assert_allclose(
            [index["value"] for index in indices], np.divide(parts, variance), atol=0.02
        )
        assert all(index["low"] <= index["value"] <= index["high"] for index in indices)


def test_main_effects_of_ishigamis_function(found):
    x = np.array(found["main_effects"]["x0"]["input"])[1:-1]
    exact = [3.5 + (1 + 0.1 * np.pi**4 / 5) * np.sin(x), 7 * np.sin(x) ** 2, np.full(len(x), 3.5)]
    np.testing.assert_allclose(
        [effect["value"][1:-1] for effect in found["main_effects"].values()], exact, atol=0.15
    )


def test_indices_follow_the_inputs_distributions():
    # Var a = 1/3, and Var 2b = 4 × 0.05²; five standard deviations from each edge, the cut takes nothing.
    settings = HazardSettings(inputs={"b": {"distribution": "normal", "mean": 0.5, "sd": 0.05}}, samples=500)
    indices = assess(plane(), settings)["outputs"]["height"]["sobol"]
    assert indices["b"]["total"]["value"] == pytest.approx(0.01 / (1 / 3 + 0.01), abs=1e-3)


def test_the_likeliest_scenario_to_exceed_is_the_design_point():
    normal = {"distribution": "normal", "sd": 0.1}
    settings = HazardSettings(inputs={"a": normal | {"mean": 2}, "b": normal | {"mean": 0.5}}, thresholds=3.5)
    likeliest = assess(plane(), settings)["outputs"]["height"]["thresholds"][0]["likeliest"]
    points = np.array([list(entry["inputs"].values()) for entry in likeliest["scenarios"]])
    # The nearest point to (2, 0.5) on a + 2 b = 3.5.
    assert np.linalg.norm(points - [2.1, 0.7], axis=1).min() < 0.02
    assert (points @ [1, 2] > 3.5).all()
    assert sum(entry["share"] for entry in likeliest["scenarios"]) == pytest.approx(1, abs=1e-3)
    assert likeliest["inputs"]["b"][0] > 0.6
