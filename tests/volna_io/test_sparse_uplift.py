from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from tests.tsunami_mice.emulated import shore
from volna_io import BedSnapshots, FormatError, SparseUplift, read_case, write_case

TIMES = np.linspace(0, 40, 41)


def frames(nodes, seed=0):
    """A third of the nodes never move, some stay up throughout, and the rest rise for a while."""
    random = np.random.default_rng(seed)
    start, rise, height = (
        random.uniform(0, 30, nodes),
        random.uniform(1, 10, nodes),
        random.normal(size=nodes),
    )
    uplifts = height * np.sin(np.pi / 2 * np.clip((TIMES[:, None] - start) / rise, 0, 1)) ** 2
    uplifts[:, ::3], uplifts[:, 1::9] = 0, 0.5
    return uplifts


@pytest.mark.parametrize("tolerance", [0, 1e-3, 0.1])
def test_it_is_within_its_tolerance_and_holds_only_where_and_when_the_bed_moves(tolerance):
    uplifts = frames(300)
    sparse, dense = SparseUplift.thinned(TIMES, uplifts, tolerance), BedSnapshots(TIMES, uplifts)
    for time in np.linspace(-3, 43, 150):
        assert np.abs(sparse.uplift(time) - dense.uplift(time)).max() <= tolerance + 1e-15
    assert np.array_equal(sparse.uplift(50), uplifts[-1]) and np.array_equal(sparse.uplift(0), uplifts[0])
    assert not sparse.as_snapshots().uplifts[uplifts == 0].any()
    assert not sparse.counts[::3].any() and (sparse.counts[1::9] == 1).all() and sparse.counts.max() <= 12
    assert np.array(sparse.uplift_range()) == pytest.approx(np.array(dense.uplift_range()))


def test_a_bed_that_never_moves_has_no_entries_and_is_stored(tmp_path):
    case = shore()
    write_case(
        tmp_path / "case.nc",
        replace(case, bed_motion=SparseUplift.thinned(TIMES, 0 * frames(len(case.bed)), 0)),
    )
    assert not read_case(tmp_path / "case.nc").bed_motion.uplift(20).any()


def test_it_is_carried_to_other_nodes():
    uplifts = frames(30)
    carried = SparseUplift.thinned(TIMES, uplifts, 0).on_nodes(lambda values: (values[1:] + values[:-1]) / 2)
    assert carried.as_snapshots().uplifts == pytest.approx((uplifts[:, 1:] + uplifts[:, :-1]) / 2, abs=1e-11)


@pytest.mark.parametrize("new", ["", "bed_motion", "map_scale", "coriolis"])
def test_a_case_has_version_2_only_if_it_uses_something_new(tmp_path, new):
    case = shore()
    nodes, cells = len(case.bed), len(case.mesh.triangles)
    values = {
        "bed_motion": SparseUplift.thinned(TIMES, frames(nodes), 1e-3),
        "map_scale": np.linspace(1, 2, nodes),
        "coriolis": np.linspace(0, 1e-4, cells),
    }
    case = replace(case, **{new: values[new]}) if new else case
    write_case(tmp_path / "case.nc", case)
    with netCDF4.Dataset(tmp_path / "case.nc") as file:
        assert file.format_version == (2 if new else 1)
    stored = read_case(tmp_path / "case.nc")
    assert np.array_equal(stored.bed_at(17.5), case.bed_at(17.5))
    assert np.array_equal(stored.map_scale, case.map_scale) and np.array_equal(stored.coriolis, case.coriolis)


@pytest.mark.parametrize(
    ("knots", "message"), [([1, 0], "must increase"), ([0, 41], "from 0 to 40"), ([0], "has shape")]
)
def test_a_malformed_one_is_refused(knots, message):
    case = shore()
    counts = np.r_[2, np.zeros(len(case.bed) - 1, int)]
    with pytest.raises(FormatError, match=message):
        replace(case, bed_motion=SparseUplift(TIMES, counts, np.array(knots), np.ones(2)))
