"""One fault: where it lies, its size, and its uneven slip."""

import numpy as np
import pytest

from tests.tsunami_mice.commands import Commands, coast_config
from tests.tsunami_mice.earthquakes.ocean import EARTH, FAULT, SIZE, final_uplift, ocean
from tests.tsunami_mice.earthquakes.test_okada import by_cutde
from tsunami_mice.errors import UserError
from tsunami_mice.sources._fault.okada import Slip
from tsunami_mice.sources.base import Conditions

pytestmark = pytest.mark.filterwarnings("ignore:the wave is short enough", "ignore:the source's wave is only")
DEGREES = Conditions(2400, 9.81, in_degrees=True)


def by_another_route(longitude, latitude):
    """East, north and up."""
    origin = (np.full(len(latitude), FAULT[name]) for name in ("longitude", "latitude"))
    bearing, _, distance = EARTH.inv(*origin, longitude, latitude)
    turned, strike, rake = (
        np.radians(bearing - FAULT["strike"]),
        *np.radians([FAULT["strike"], FAULT["rake"]]),
    )
    slip = Slip(6 * np.cos(rake), 6 * np.sin(rake))
    along, left, up = by_cutde(
        distance * np.cos(turned), -distance * np.sin(turned), 8000, 20, 160e3, 70e3, slip, 0.25
    )
    return along * np.sin(strike) - left * np.cos(strike), along * np.cos(strike) + left * np.sin(strike), up


@pytest.mark.parametrize("settings", [{}, {"sphere": False}, {"region": [174, -174, -43, -33]}])
@pytest.mark.filterwarnings("ignore:the region reaches")
def test_the_uplift_lies_where_the_middle_of_the_top_edge_says_across_the_date_line(tmp_path, settings):
    longitude, latitude, uplift = final_uplift(ocean(tmp_path, **settings), tmp_path)
    expected = by_another_route(longitude, latitude)[2]
    assert np.abs(uplift - expected).max() < 1e-3 * expected.max()
    assert expected.max() > 2


@pytest.mark.parametrize("longitude", [-180.5, 179.5])
def test_longitudes_of_any_turn_are_the_same_places(tmp_path, longitude):
    scenario = ocean(tmp_path, FAULT | SIZE | {"longitude": longitude}, gauges={"Buoy": [183, -39]})
    *places, uplift = final_uplift(scenario, tmp_path)
    assert np.abs(uplift - by_another_route(*places)[2]).max() < 3e-3


def test_a_slope_that_moves_sideways_lifts_the_water(tmp_path):
    from tests.tsunami_mice.readers.grid_files import netcdf

    x, y = np.linspace(176, 184, 9), np.linspace(-41, -35, 7)
    netcdf(tmp_path / "slope.nc", x, y, -4000 + 1000 * (y[:, None] + 38) + 0 * x, "elevation", ("lon", "lat"))
    (longitude, latitude, plain), (_, _, moved) = (
        final_uplift(
            ocean(tmp_path, FAULT | SIZE | {"horizontal_motion": on}, bathymetry=tmp_path / "slope.nc"),
            tmp_path,
        )
        for on in (False, True)
    )
    expected = -by_another_route(longitude, latitude)[1] * 1000 / 111_000
    assert np.abs(moved - plain - expected).max() < 0.03 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("law", "rake", "length", "width"),
    [
        ("strasser2010", 90, 159.6, 84.3),
        ("blaser2010", 90, 154.9, 66.1),
        ("blaser2010", -90, 177.8, 47.9),
        ("wells_coppersmith1994", 180, 245.5, 25.1),
    ],
)
def test_a_magnitude_alone_gives_the_size_and_the_slip(tmp_path, law, rake, length, width):
    quake = ocean(tmp_path, FAULT | {"magnitude": 8, "scaling": law, "rake": rake}).earthquake
    fault = quake.faults(quake.middle(), DEGREES)
    assert [fault.length[0], fault.width[0]] == pytest.approx([1000 * length, 1000 * width], rel=2e-3)
    assert 4e10 * fault.potency.sum() == pytest.approx(1.259e21, rel=1e-3)


def test_factors_scale_equal_parts_along_the_strike(tmp_path):
    parted = ocean(tmp_path, FAULT | SIZE | {"segments": [[0, 2], 1]})
    assert list(parted.inputs()) == ["segment_1"]
    longitude, latitude, whole = final_uplift(parted, tmp_path, {"segment_1": 1})
    assert np.abs(whole - by_another_route(longitude, latitude)[2]).max() < 3e-3
    half = final_uplift(parted, tmp_path, {"segment_1": 0})[2]
    assert latitude[half > 1].min() > -38.4 > latitude[whole > 1].min()


def test_random_slip_keeps_the_moment_and_has_the_variance_asked_for(tmp_path):
    scenario = ocean(
        tmp_path, FAULT | SIZE | {"random_slip": {"modes": 30, "variation": 0.4, "correlation": 0.5}}
    )
    quake, names = scenario.earthquake, list(scenario.inputs())
    assert names == scenario.standard_normals() == [f"mode_{n}" for n in range(1, 31)]
    slips = np.array([quake.faults(quake.middle() | {name: 1}, DEGREES).slip for name in names])
    assert slips.mean(axis=1) == pytest.approx(6) and slips.min() > 0
    modes = np.log(slips) - np.log(slips).mean(axis=1, keepdims=True)
    assert (np.diff(modes.std(axis=1)) <= 1e-12).all()

    # Against whole fields from a Cholesky factor, less each one's mean.
    places = (np.indices((16, 8)).reshape(2, -1).T + 0.5) / [16, 8]
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    fields = (
        np.random.default_rng(0).normal(size=(20_000, 128))
        @ np.linalg.cholesky(np.log1p(0.16 * np.exp(-distances / 0.5))).T
    )
    variances = np.linalg.eigvalsh(np.cov((fields - fields.mean(axis=1, keepdims=True)).T))[::-1] / 128
    assert modes.var(axis=1)[:6] == pytest.approx(variances[:6], rel=0.05)
    assert (
        f"hold {variances[:30].sum() / variances.sum():.0%}"[:6]
        in scenario.remarks(dict.fromkeys(names, 0))[1]
    )


def test_many_patches_with_even_slip_are_the_one_fault(tmp_path):
    scenario = ocean(tmp_path, FAULT | SIZE | {"random_slip": {"modes": 1}})
    longitude, latitude, uplift = final_uplift(scenario, tmp_path, {"mode_1": 0})
    assert np.abs(uplift - by_another_route(longitude, latitude)[2]).max() < 1e-3 * SIZE["slip"]


def test_the_bed_rises_over_the_rise_time_and_only_near_the_fault(tmp_path):
    small = FAULT | {"length": 30_000, "width": 15_000, "slip": 2, "rise_time": 60}
    motion = ocean(tmp_path, small).build({}, tmp_path).bed_motion
    assert motion.span == (0, 60) and not motion.uplift(0).any()
    assert motion.uplift(30) == pytest.approx(motion.uplift(60) / 2, abs=1e-3)
    assert (motion.counts == 0).mean() > 0.5


def test_the_magnitude_is_printed(tmp_path, capsys):
    code, out, err = Commands(tmp_path, capsys)("simulate", coast_config(ocean(tmp_path)))
    assert not code and "The moment magnitude is 8.22: 160 by 70 km slip by 6 m" in err
    assert 0.3 < float(out.split()[1]) < 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dip": 100}, "dip: 100 is not between 0 and 90"),
        ({"dip": [0, 10], "depth": 0}, "needs a depth above 0"),
        ({"depth": -5}, "depth: -5 is below 0"),
        ({"magnitude": 8}, "give slip or magnitude"),
        ({"slip": None}, "slip is missing, or give a magnitude"),
        ({"latitude": None}, "give its position"),
        ({"segments": [1, -1]}, "cannot be negative"),
        ({"scaling": "mine"}, "should be 'strasser2010'"),
        ({"longitude": -38, "latitude": 79.5}, "moves no water"),
        ({"longitude": 100}, "moves no water"),
    ],
)
def test_a_bad_fault_is_refused(tmp_path, change, message):
    with pytest.raises(UserError, match=message):
        ocean(tmp_path, FAULT | SIZE | change).check_ranges()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depth": 8}, "a depth of only 8 m; that is in metres"),
        ({"length": 160, "width": 70}, "a length of only 160 m"),
        ({"slip": 600}, "far more than rock can"),
        ({"slip": None, "width": None, "magnitude": 8, "rake": -90}, "from a law for thrusts"),
        ({"rise_time": 3000}, "has not finished"),
        ({"longitude": 172}, "outside the region"),
    ],
)
def test_a_doubtful_fault_is_warned_of(tmp_path, change, message):
    with pytest.warns(UserWarning) as caught:
        ocean(tmp_path, FAULT | SIZE | change).check_ranges()
    assert any(message in str(warning.message) for warning in caught)
