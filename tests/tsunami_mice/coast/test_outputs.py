import numpy as np
import pytest
from scipy.integrate import quad

from tests.tsunami_mice.coast.shelf import VALUES, coast
from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice import Job
from tsunami_mice.simulators.builtin import Builtin
from volna_io import Result, open_result, write_result


def outputs(scenario, case, result, folder):
    write_result(folder / "result.nc", case, result)
    stored = open_result(folder / "result.nc")
    return {name: output.extract(stored) for name, output in scenario.outputs().items()}


def simulate(scenario, values, folder):
    case = scenario.build(values, folder / "shared")
    return case, outputs(scenario, case, Builtin().run(case, Job(folder, folder / "log")), folder)


def test_a_wide_slide_in_a_channel_gives_the_wave_of_linear_theory(tmp_path):
    depth, thickness, length, distance, speed, gauge = 100, 0.2, 2000, 1500, 10, 6000
    netcdf(tmp_path / "flat.nc", [-12e3, 12e3], [-200.0, 200.0], np.full((2, 2), -depth), axes=("x", "y"))
    slide = {"x": 0, "y": 0, "direction": 90, "width": 20_000, "length": length, "speed": speed}
    scenario = coast(
        tmp_path / "flat.nc",
        slide | {"distance": distance},
        gauges={"Ahead": [gauge, 0]},
        mesh={"size": 100, "min_size": 100, "gauge_size": 100},
        walls=["north", "south"],
        end_time=500,
        manning=0,
    )
    _, found = simulate(scenario, {"thickness": thickness}, tmp_path)

    celerity, duration = np.sqrt(9.81 * depth), np.pi * distance / (2 * speed)

    def rising(x, t):
        s = 2 * (x - distance / 2 * (1 - np.cos(np.pi * t / duration))) / length
        return thickness * np.exp(-(s**2)) * 4 * s / length * speed * np.sin(np.pi * t / duration)

    def surface(time):
        """d'Alembert: half of each rise of the bed travels each way."""
        halves = lambda t: sum(rising(gauge + way * celerity * (time - t), t) for way in (1, -1)) / 2  # noqa: E731
        return quad(halves, 0, min(time, duration))[0]

    exact = np.array([surface(time) for time in scenario.outputs()["series_Ahead"].times])
    np.testing.assert_allclose(found["series_Ahead"], exact, atol=0.02 * np.abs(exact).max())
    assert found["max_Ahead"] == pytest.approx(exact.max(), rel=0.01)


def test_land_gives_flow_depth_and_zero_where_it_stays_dry(shelf, tmp_path):
    scenario = coast(
        shelf, mesh={"size": 600, "gauge_size": 30}, land_gauges={"Beach": [8025, 4000], "Hill": [9500, 4000]}
    )
    case, found = simulate(scenario, VALUES | {"thickness": 20}, tmp_path)
    ground, heights = case.bed[case.mesh.triangles].mean(axis=1), found["max_elevation_map"]
    assert all(np.isfinite(values).all() for values in found.values())
    assert found["max_Hill"] == 0 and not found["series_Hill"].any() and not heights[ground > 20].any()
    beach = np.linalg.norm(case.mesh.centroids - case.gauges["Beach"], axis=1).argmin()
    assert found["max_Beach"] > 0.1 and found["series_Beach"][0] == 0
    assert found["max_Beach"] == pytest.approx(heights[beach], rel=0.02)


def test_a_gauge_that_the_sea_leaves_reads_the_bed(shelf, shared, tmp_path):
    scenario = coast(
        shelf, gauges={"Sept-Îles / quai 2": [7800, 4000], "石巻": [7500, 4000]}, series_points=3
    )
    case = scenario.build(VALUES, shared)
    gauges = np.array([[0, 0], [np.nan, -1], [1.5, 2]])
    dry = np.full(len(case.mesh.triangles), np.nan)
    found = outputs(
        scenario, case, Result(np.array([0, 200, 400.0]), gauges, dry, "made up", "1", 2, 0.0), tmp_path
    )
    assert found["series_Sept_Iles_quai_2"] == pytest.approx([0, -4, 1.5], abs=0.7)
    assert (found["max_Sept_Iles_quai_2"], found["max_石巻"]) == (1.5, 2)
    assert not found["max_elevation_map"].any()
