"""A new source is one class, and one line in the scenario."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

from tests.simulators.cases import run
from tests.tsunami_mice.coast.shelf import SLIDE
from tsunami_mice import Input, UserError
from tsunami_mice.scenarios.coast import Coast
from tsunami_mice.settings import Parameter, parse
from tsunami_mice.simulators.builtin import Builtin
from tsunami_mice.sites.site import Footprint
from tsunami_mice.sources.base import Event, Source
from volna_io import BedMotion

CENTRE = np.array([[4000.0, 4000.0]])


@dataclass(frozen=True)
class Rise(BedMotion):
    times: np.ndarray
    heights: np.ndarray

    def uplift(self, time):
        return self.heights * np.interp(time, self.times, [0, 1])


class Dome(Source):
    height: Parameter

    units: ClassVar = {"height": "m"}
    in_degrees: ClassVar = False

    def footprint(self, terrain, conditions):
        return Footprint(CENTRE, 1500, 1500, CENTRE)

    def event(self, parameters, site, conditions):
        shape = np.exp(-((site.mesh.nodes - CENTRE) ** 2).sum(axis=1) / 1500**2)
        return Event(Rise(np.array([0.0, 1.0]), parameters["height"] * shape))


class WithDome(Coast):
    dome: Dome | None = None


def coast(shelf, **sources):
    usual = {"bathymetry": shelf, "gauges": {"Top": [4000, 4000]}, "end_time": 5, "mesh": {"size": 900}}
    return parse(WithDome, usual | sources, "coast")


def test_a_sudden_dome_lifts_the_sea_by_its_height(shelf, shared, tmp_path):
    scenario = coast(shelf, dome={"height": [1, 3]})
    assert scenario.inputs() == {"height": Input(1, 3, "m")}
    result = run(Builtin(), scenario.build({"height": 2}, shared), tmp_path)
    assert result.gauge_elevation.max() == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(("sources", "count"), [({}, "none"), ({"slide": SLIDE, "dome": {"height": 1}}, "2")])
def test_a_coast_has_one_source(shelf, sources, count):
    with pytest.raises(UserError, match=f"coast: needs one source, such as a slide, and has {count}"):
        coast(shelf, **sources)
