"""What simulators declare, and motions of the bed that they have never heard of."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from netCDF4 import Dataset

from tests.simulators.cases import EXAMPLE, rectangle, run
from tsunami_mice import Capabilities, Output, Simulator, UserError
from tsunami_mice.config import parse_config
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.simulators.command import Command
from tsunami_mice.simulators.volna import Volna
from volna_io import BedMotion, BedSnapshots, Boundary, Case, GaussianSlide, read_case, write_case

MESH = rectangle(100, 10, 20, 2)
LAKE = Case(MESH, np.full(len(MESH.nodes), -5.0), 8.0, gauges={"middle": (51.0, 4.0)})
SLIDE = GaussianSlide(np.ones(len(MESH.nodes)), MESH.nodes[:, 0] / 10, np.array([0.0, 4]), np.array([0.0, 9]))


@dataclass(frozen=True)
class Heave(BedMotion):
    """The whole bed rises and sinks again, and so must the surface."""

    times: np.ndarray

    def uplift(self, time):
        return np.full(len(MESH.nodes), np.sin(np.pi * np.clip(time / self.times[-1], 0, 1)) ** 2)


class Released(Simulator):
    """Declares nothing, and knows only the motions of the first release."""

    def run(self, case, job):
        assert type(case.bed_motion) in (GaussianSlide, BedSnapshots)
        return Builtin().run(case, job)


@pytest.mark.parametrize(
    "simulator", [Builtin(), Released(), Command(arguments=["{python}", str(EXAMPLE)])], ids=type
)
def test_a_new_kind_of_motion_reaches_every_simulator(simulator, tmp_path):
    result = run(simulator, replace(LAKE, bed_motion=Heave(np.array([0.0, 8.0]))), tmp_path)
    np.testing.assert_allclose(result.gauge_elevation[:, 0], np.sin(np.pi * result.time / 8) ** 2, atol=2e-3)


@pytest.mark.parametrize("motion", [Heave(np.array([1.0, 6.0])), SLIDE], ids=type)
def test_snapshots_follow_a_motion_to_a_thousandth(motion):
    snapshots, (low, high) = motion.as_snapshots(), motion.uplift_range()
    for time in np.linspace(0, 8, 401):
        np.testing.assert_allclose(snapshots.uplift(time), motion.uplift(time), atol=1.2e-3)
        assert (low - 1e-3 <= motion.uplift(time)).all() and (motion.uplift(time) <= high + 1e-3).all()


def test_a_new_kind_of_motion_is_stored_in_version_1(tmp_path):
    write_case(tmp_path / "case.nc", replace(LAKE, bed_motion=Heave(np.array([0.0, 8.0]))))
    with Dataset(tmp_path / "case.nc") as file:
        assert (file.format_version, file.bed_motion) == (1, "snapshots")
    np.testing.assert_allclose(read_case(tmp_path / "case.nc").bed_motion.uplift(4.0), 1.0)


def test_a_known_motion_is_passed_on_as_it_is_and_otherwise_as_snapshots():
    case = replace(LAKE, bed_motion=SLIDE)
    assert Capabilities().adapted("mine", case) is case
    assert Capabilities(bed_motions=["snapshots"]).adapted("mine", case).bed_motion.kind == "snapshots"


@pytest.mark.parametrize(
    ("capabilities", "change", "message"),
    [
        (
            Volna().capabilities(),
            {"boundaries": {"west": Boundary("wave", [0, 1], [0, 1])}},
            "wave .* 'west'",
        ),
        (
            Volna().capabilities(),
            {"manning": np.linspace(0, 0.1, 80), "gravity": 3.7},
            "Manning.*; its gravity is fixed",
        ),
        (Capabilities(boundaries=["open"]), {"boundaries": {"west": Boundary("open")}}, "wall .* no tag"),
        (Capabilities(bed_motions=[]), {"bed_motion": SLIDE}, "kind gaussian_slide"),
    ],
)
def test_all_that_is_lacking_is_named(capabilities, change, message):
    Capabilities().check_case("mine", replace(LAKE, **change))
    with pytest.raises(UserError, match=f"the simulator mine cannot represent .*{message}"):
        capabilities.check_case("mine", replace(LAKE, **change))


def test_outputs_and_physics_are_compared_with_the_simulator():
    arrival = {"first": Output(float, "Arrival", "s", needs=("arrival_time",))}
    parse_config({}).check_simulators(arrival)
    with pytest.raises(UserError, match="first needs arrival_time, which the simulator volna does not give"):
        parse_config({"simulator": "volna"}).check_simulators(arrival)
    with pytest.raises(UserError, match="needs dispersion, which the simulator mine does not have"):
        Capabilities(physics=["sphere"]).check_study("mine", ["sphere", "dispersion"], {})


@pytest.mark.parametrize("times", [[0.0], [3.0], [-1.0, 0.0], [-1.0, 1.0]])
def test_no_simulator_is_given_an_uplift_whose_wave_would_be_lost(times):
    uplifts = np.outer(np.equal(times, times[-1]), SLIDE.uplift(2.0))
    case = replace(LAKE, bed_motion=BedSnapshots(np.array(times), uplifts))
    with pytest.raises(UserError, match="would make no wave"):
        Capabilities().check_case("any", case)
    Capabilities().check_case("any", replace(case, initial_surface=MESH.cell_means(uplifts[-1])))
