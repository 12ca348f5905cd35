"""The warnings of one run, and of the ranges before any."""

import warnings

import numpy as np
import pytest

from tests.tsunami_mice.coast.shelf import VALUES, coast, simulate
from tsunami_mice.doubts import count_kinds, gathering
from tsunami_mice.errors import UserError
from tsunami_mice.outputs.ending import warn_if_cut_short


def test_a_sound_study_gives_none(shelf, tmp_path):
    with gathering() as doubts:
        coast(shelf).check_ranges()
        simulate(coast(shelf, end_time=700), VALUES, tmp_path)
    assert not doubts


@pytest.mark.parametrize(
    ("settings", "values", "message"),
    [
        ({}, {"thickness": 70}, "70 m thick in water only 60 m deep"),
        ({"slide": {"length": 300}}, {}, r"only 4 depths across\. Hydrostatic physics does not hold"),
        ({"slide": {"speed": 4}}, {}, r"has not finished: it takes 589 s, but coast\.end_time is 400 s"),
        ({"slide": {"x": 8200}}, {}, "starts on land, 4 m above the water"),
        ({"mesh": {"size": 2000, "slide_size": 700}}, {}, r"only 2(\.\d)? cells across"),
    ],
)
def test_an_implausible_slide_is_named(shelf, shared, settings, values, message):
    with pytest.warns(UserWarning, match=message):
        coast(shelf, **settings).build(VALUES | values, shared)


def test_a_run_that_ends_before_the_crest_is_named(shelf, tmp_path):
    scenario = coast(shelf, end_time=700, series_points=701)
    whole = simulate(scenario, VALUES, tmp_path)[1]
    early = int(whole["series_Pier"].argmax()) - 50
    with pytest.warns(UserWarning, match=rf"'Pier' is still rising.*coast\.end_time.*{early} s"):
        assert (
            simulate(coast(shelf, end_time=early), VALUES, tmp_path)[1]["max_Pier"] < 0.8 * whole["max_Pier"]
        )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_record_cut_anywhere_warns_if_it_has_lost_much_of_its_crest(sign):
    times = np.linspace(0, 12, 1201)
    wave = sign * (5 - times) * np.exp(-((times - 5) ** 2))
    for end in range(300, 1201, 10):
        with gathering(show=False) as doubts:
            warn_if_cut_short("G", times[:end], wave[:end], "end_time", False)
        kept = wave[:end].max() / wave.max()
        assert doubts if kept < 0.9 else kept < 0.999 or not doubts, end


def test_the_ranges_are_checked_as_a_whole(shelf):
    with pytest.warns(UserWarning, match=r"in about 2\d% of the ranges, as at x=9000.*starts on land"):
        coast(shelf, {"x": [5000, 9000]}).check_ranges()
    with pytest.warns(
        UserWarning, match=r"in a corner of the ranges, as at .*thickness=60\.1.*thick in water"
    ):
        coast(shelf, {"thickness": [2, 60.1]}).check_ranges()
    with pytest.raises(UserError, match="can start outside"):
        coast(shelf, {"x": [5000, 10_100]}).check_ranges()


def test_warnings_are_counted_by_kind_and_gauges_are_kept_apart():
    by_run = {}
    for run, gauge in enumerate(["P1", "P1", "P2", None]):
        with gathering(show=False) as by_run[str(run)]:
            for _ in range(2 * bool(gauge)):
                warnings.warn(f"'{gauge}' is at {run}.5 m", stacklevel=1)
    assert list(map(str, count_kinds(by_run))) == [
        "In 2 of 4 runs: 'P1' is at 0.5 m.",
        "In 1 of 4 runs: 'P2' is at 2.5 m.",
    ]
