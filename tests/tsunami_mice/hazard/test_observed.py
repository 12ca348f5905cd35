import json
from dataclasses import replace

import numpy as np
import pytest

from tests.public_data import named_by
from tests.tsunami_mice.emulated import shore, study
from tsunami_mice.config import parse_config
from tsunami_mice.emulation.observed import check_observed
from tsunami_mice.errors import UserError
from tsunami_mice.hazard import HazardSettings, write_hazard
from tsunami_mice.readers._record import read_record
from tsunami_mice.report import write_report

QUICK = HazardSettings(samples=512, map_samples=128, draws=40, outputs=["height"])


@pytest.fixture(scope="module")
def findings():
    return study(shore())


def observed(**given):
    return parse_config({"observed": given}).observed


def series_name(findings):
    return next(name for name, output in findings.outputs.items() if output.kind == "series")


def test_a_value_and_a_record_are_drawn_against_the_range(tmp_path, findings):
    """The height is a + 2 b, which is triangular from 1 to 5."""
    name = series_name(findings)
    times = findings.outputs[name].times
    np.savetxt(tmp_path / "record.txt", np.c_[times + 100, 0 * times + 0.5][::-1])
    given = observed(height=2, **{name: {"file": tmp_path / "record.txt", "start": 100}})
    check_observed(given, findings.outputs)
    seen = replace(findings, observed=given, event="earthquake")
    hazard = write_hazard(seen, QUICK, tmp_path)
    entry = hazard["observed"]["height"]
    assert [entry[key] for key in ("low", "median", "high", "share_below")] == pytest.approx(
        [1.447, 3, 4.553, 0.125], abs=0.02
    )
    assert hazard["observed"][name]["record"]["heights"][0] == 0.5
    assert not any("observed" in caveat for caveat in hazard["caveats"])
    page = write_report(seen, tmp_path).read_text()
    assert "Observed values against" in page and "Observed records against" in page
    assert "One earthquake in" in page and "slide in" not in page


@pytest.mark.parametrize(("given", "is_stray"), [(4.9, True), ({"value": 4.9, "sd": 0.3}, False)])
def test_a_value_outside_the_range_heads_the_report(tmp_path, findings, given, is_stray):
    write_hazard(replace(findings, observed=observed(height=given)), QUICK, tmp_path)
    caveats = json.loads((tmp_path / "hazard.json").read_text())["caveats"]
    assert any("height is 4.9, against 1.4" in caveat for caveat in caveats) == is_stray


def test_a_scenarios_standard_normals_are_the_default(tmp_path, findings):
    normal = replace(findings, standard_normals=["b"])
    assert write_hazard(normal, QUICK, tmp_path)["inputs"]["b"]["distribution"] == "normal, mean 0, sd 1"
    own = QUICK.model_copy(update={"inputs": HazardSettings(inputs={"b": [0, 0.5]}).inputs})
    assert write_hazard(normal, own, tmp_path)["inputs"]["b"]["distribution"].startswith("uniform")


def test_slips_are_refused_before_any_run(tmp_path, findings):
    (path := tmp_path / "late.csv").write_text("time,height\n1e6,1\n2e6,2\n")
    for given, message in [
        ({"heigth": 1}, "there is no output 'heigth'"),
        ({"height": str(path)}, "needs a value"),
        ({series_name(findings): 1}, "needs a file"),
        ({series_name(findings): str(path)}, "set 'start'"),
        ({"height": {"value": 1, "unit": "cm"}}, "give a value"),
    ]:
        with pytest.raises(UserError, match=message):
            check_observed(observed(**given), findings.outputs)


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("120 0.2\n60 0.3\n60 0.5\n90 9999\n0 0\n", {}),
        ("eta (cm);Time (min)\n0;0\n40,0;1\n20;2\n", {}),
        ("station,time_s,elevation_cm\nA,0,0\nB,0,7\nA,60,40\nA,90,\nA,120,20\n", {"station": "A"}),
    ],
)
def test_a_record_is_read_in_any_order_and_unit(tmp_path, text, where):
    (tmp_path / "record").write_text(text)
    assert np.array(read_record(tmp_path / "record", None, None, None, where)) == pytest.approx(
        np.array([[0, 60, 120], [0, 0.4, 0.2]])
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,time,z\nA,0,0\nB,0,7\n", "holds several stations"),
        ("t,a,b\n0,1,2\n1,1,2\n", "set 'time' and 'column'"),
        ("0 5660.1\n60 5660.3\n", "take the depth and tide off"),
    ],
)
def test_an_unclear_record_is_refused(tmp_path, text, message):
    (tmp_path / "record").write_text(text)
    with pytest.raises(UserError, match=message):
        read_record(tmp_path / "record", None, None, None, {})


def test_a_buoys_record_that_runs_backwards():
    times, heights = read_record(named_by("TOHOKU_DATA") / "21413_notide.txt", None, None, None, {})
    assert (np.diff(times) > 0).all() and times[heights.argmax()] == 4836
