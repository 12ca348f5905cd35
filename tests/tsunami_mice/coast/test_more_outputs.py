"""Outputs that are asked for by name, and the tide."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import mice
from tests.tsunami_mice.coast.shelf import VALUES, bed, coast, solve
from tests.tsunami_mice.commands import Commands, coast_config
from tests.tsunami_mice.readers.grid_files import netcdf
from tsunami_mice import UserError
from tsunami_mice.cli import main
from tsunami_mice.config import parse_config
from tsunami_mice.scenarios.base import offered_outputs
from volna_io import open_result, write_result

pytestmark = pytest.mark.filterwarnings("ignore:.*coast.end_time")  # the runs are short on purpose
TOWN = [[7000, 1000], [9500, 1000], [9500, 3000], [7000, 3000]]


def taken(scenario, case, result, folder):
    write_result(folder / "result.nc", case, result)
    stored = open_result(folder / "result.nc")
    return {name: output.extract(stored) for name, output in offered_outputs(scenario).items()}


def test_a_config_keeps_its_outputs_and_a_simulator_that_lacks_a_field_says_so(shelf):
    config = coast_config(coast(shelf, areas={"Town": TOWN}))
    assert list(parse_config(config).chosen_outputs()) == ["max_Pier", "series_Pier", "max_elevation_map"]
    assert coast(shelf, areas={"Town": TOWN}).identity() == coast(shelf).identity()
    asked = parse_config(config | {"outputs": ["max_speed_Pier", "arrival_time_Pier"], "simulator": "volna"})
    with pytest.raises(UserError, match="lead_Pier needs arrival_time, which the simulator volna"):
        asked.check_simulators(asked.chosen_outputs())


def test_the_flow_at_a_gauge_is_that_of_its_cell_and_its_record(shelf, shared, tmp_path):
    scenario = coast(shelf, gauges={"Out": [1000, 4000], "Pier": [7500, 4000]}, end_time=170)
    case = scenario.build(VALUES, shared)
    result = solve(case, tmp_path)
    found, depth, record = taken(scenario, case, result, tmp_path), -bed(1000), result.gauge_elevation[:, 0]
    assert found["max_speed_Out"] == pytest.approx(result.max_speed[case.gauge_cells()[0]], rel=1e-6)
    assert found["max_flux_Out"] == pytest.approx(depth * found["max_speed_Out"] ** 2, rel=0.05)
    assert found["drawdown_Out"] == -record.min()
    assert found["drawdown_map"][case.gauge_cells()[0]] == pytest.approx(-record.min(), rel=0.15)
    assert 170 - found["lead_Out"] == pytest.approx(result.time[np.argmax(np.abs(record) > 0.01)], abs=8)
    with pytest.raises(UserError, match="max_flux, which the runs already made do not hold"):
        taken(scenario, case, replace(result, max_flux=None), tmp_path)


def test_never_is_an_empty_cell_in_a_run_and_in_a_prediction(shelf, tmp_path, capfd):
    scenario = coast(shelf, land_gauges={"Hill": [9500, 4000]})
    config = coast_config(scenario, outputs=["arrival_time_Pier", "arrival_time_Hill"])
    [row] = csv.DictReader(
        Commands(tmp_path, capfd)("simulate", config, "y=4000", "thickness=5")[1].splitlines()
    )
    assert row["arrival_time_Hill"] == "" and 50 < float(row["arrival_time_Pier"]) == 400 - float(
        row["lead_Pier"]
    )

    runs = np.linspace(0, 1, 15)[:, None]
    emulator = mice.Emulator(input_names=["a"], output_names=["lead_Hill"], output_units=["s before 400 s"])
    emulator.fit(runs, np.maximum(300 * runs - 140, 0)).save(tmp_path / "e.nc")
    (tmp_path / "new.csv").write_text("a\n0.1\n0.8\n")
    with pytest.raises(SystemExit):
        main(["predict", str(tmp_path / "e.nc"), str(tmp_path / "new.csv")])
    never, comes = csv.DictReader(capfd.readouterr().out.splitlines())
    assert never["arrival_time_Hill"] == "" and float(never["arrival_time_Hill_chance"]) < 0.01
    assert float(comes["arrival_time_Hill"]) == pytest.approx(300, abs=1)


@pytest.mark.filterwarnings("ignore:no wave reached")
@pytest.mark.parametrize("tide", [-1.5, 4.0])
def test_a_tide_lies_still_and_floods_what_it_can_reach(tmp_path, shared, tide):
    x, y = np.linspace(0, 10_000, 201), np.linspace(0, 8000, 41)
    ground = np.where(x < 8700, bed(x), np.interp(x, [8700, 9200], [14, 1]))  # a hollow behind a ridge
    netcdf(tmp_path / "ridge.nc", x, y, ground + 0 * y[:, None], "z", ("x", "y"))
    mesh = {"size": 600, "min_size": 60, "low_land": 20}
    land = {"Beach": [8100, 2000], "Hollow": [9600, 2000]}
    scenario = coast(
        tmp_path / "ridge.nc", tide=[-2, 5], areas={"Town": TOWN}, land_gauges=land, end_time=20, mesh=mesh
    )
    assert list(scenario.inputs()) == ["y", "thickness", "tide"]
    case = scenario.build(VALUES | {"tide": tide}, shared)
    case = replace(case, bed=case.bed_at(0.0), bed_motion=None)
    result = solve(case, tmp_path)
    found, beach = taken(scenario, case, result, tmp_path), case.gauges["Beach"][0]
    assert np.nanmax(result.max_speed) < 1e-6 and found["max_Hollow"] == 0
    assert (found["max_Pier"], found["drawdown_Pier"]) == pytest.approx((tide, -tide))
    assert found["max_Beach"] == pytest.approx(max(tide - bed(beach), 0), abs=1e-6)
    assert found["run_up_Town"] == pytest.approx(max(tide, 0))
    assert found["flooded_area_Town"] == pytest.approx(2000 * max(tide, 0) / 0.02, rel=0.1)
    assert found["max_elevation_map"][case.gauge_cells()[1]] == pytest.approx(found["max_Beach"], abs=1e-6)


def test_an_area_with_no_land_is_refused_before_any_run(shelf, shared):
    with pytest.raises(UserError, match=r"coast\.areas\.Town: holds no land"):
        coast(shelf, areas={"Town": [point[::-1] for point in TOWN]}).make_shared(shared)
