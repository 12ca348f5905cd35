"""A stored study under a later release, with new settings, other defaults and corrected code."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from pydantic import Field, create_model

from tests.released import RELEASED, copy_study, restore
from tsunami_mice import UserError
from tsunami_mice.cli import main
from tsunami_mice.config import merge
from tsunami_mice.defaults import Formerly
from tsunami_mice.scenarios import basin, coast
from tsunami_mice.settings import Settings
from tsunami_mice.simulators import builtin
from tsunami_mice.sites import making
from tsunami_mice.sites.settings import MeshSettings
from tsunami_mice.sources.slide import Slide
from tsunami_mice.steps import products, report
from tsunami_mice.steps.propose import propose
from tsunami_mice.steps.simulate import simulate
from tsunami_mice.study.collect import collect_ended
from tsunami_mice.study.revisions import outdated_runs, revision_caveats
from tsunami_mice.study.store import Study
from volna_io import open_result, read_result


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def release(monkeypatch):
    """Gives a built-in section other fields, as a later release would."""

    def release(module, name, **fields):
        monkeypatch.setattr(module, name, later(getattr(module, name), **fields))

    return release


def later(model, **fields):
    return create_model(model.__name__, __base__=model, **fields)


def section(model):
    return model, Field(default_factory=model)


def assert_keeps_its_mesh(study, monkeypatch):
    monkeypatch.setattr(making, "make_site", None)
    run = study.runs(study.design_plan[0])[0]
    case = study.config.make_scenario().build(run.inputs, study.shared)
    np.testing.assert_array_equal(case.mesh.nodes[:, 0], open_result(run.result)["node_x"])
    assert [path.name for path in study.shared.iterdir()] == [
        path.name for path in (RELEASED / "coast-1/shared").iterdir()
    ]


def launches(written):
    """The study as a launch has it, as that launch's jobs open it, and as the next launch has it."""
    study = Study.configured(written)
    study.save()
    return study, Study.open(study.folder), Study.configured(written)


class Scar(Settings):
    depth: float = 0.0


NEW_SETTINGS = {
    "slide": (later(Slide, friction=(float, 0.1), scar=section(Scar)), ...),
    "mesh": section(later(MeshSettings, smoothing=(int, 2))),
    "tide": (float, 0.0),
}


@pytest.mark.parametrize("named", [{}, {"mesh": {"smoothing": 2}, "slide": {"scar": {"depth": 0}}}])
def test_new_nested_settings_leave_a_stored_coast_study_open_and_its_mesh_alone(release, monkeypatch, named):
    release(coast, "Coast", **NEW_SETTINGS)
    for study in launches(merge(copy_study("coast-1"), {"coast": named})):
        assert study.config.make_scenario().slide.scar.depth == 0
        assert_keeps_its_mesh(study, monkeypatch)


@pytest.mark.parametrize(
    ("used", "key"),
    [({"mesh": {"smoothing": 3}}, "coast.mesh.smoothing"), ({"slide": {"scar": {"depth": 1}}}, "slide.scar")],
)
def test_a_new_setting_that_is_used_is_a_change_and_names_another_mesh(release, used, key):
    release(coast, "Coast", **NEW_SETTINGS)
    written = merge(copy_study("coast-1"), {"coast": used})
    with pytest.raises(UserError, match=f"{key} was not set"):
        Study.configured(written)
    shared = Path("results/released/shared")
    coast.Coast(**written["coast"]).build({"y": 4000, "thickness": 3}, shared)
    assert len(list(shared.iterdir())) == 2


def test_a_stored_study_keeps_the_defaults_that_it_was_made_with(release, monkeypatch):
    mesh = later(MeshSettings, growth=(float, 0.1), smooth=(Annotated[bool, Formerly(False)], True))
    release(coast, "Coast", mesh=section(mesh), manning=(float, 0.03))
    release(builtin, "Builtin", cfl=(float, 0.5))
    written = copy_study("coast-1")
    kept = {"coast.mesh.growth": 0.25, "coast.mesh.smooth": False, "coast.manning": 0.025, "builtin.cfl": 0.9}
    kept["coast.initial_water"] = "everywhere"
    for study in launches(written):
        scenario = study.config.make_scenario()
        assert (scenario.mesh.growth, scenario.mesh.smooth, scenario.manning) == (0.25, False, 0.025)
        assert (study.config.make_simulator().cfl, study.kept_defaults) == (0.9, kept)
        assert_keeps_its_mesh(study, monkeypatch)
    new = Study.configured(written | {"study": "new"}).config
    assert (new.make_scenario().mesh.smooth, new.make_simulator().cfl) == (True, 0.5)
    with pytest.raises(UserError, match=r"builtin\.cfl was 0\.9 and is now 0\.5"):
        Study.configured(written | {"builtin": {"cfl": 0.5}})


def test_each_level_keeps_its_defaults(release):
    release(basin, "Basin", crossings=(float, 2.0))
    for study in launches(copy_study("levels-1")):
        scenarios = [level.scenario for level in study.config.fidelities]
        assert [(s.crossings, s.resolution, s.strip_width) for s in scenarios] == [
            (1.5, 0.02, 200),
            (1.5, 0.04, 200),
        ]


def test_a_setting_that_the_user_takes_out_is_a_change_and_not_a_kept_default():
    with pytest.raises(UserError, match=r"basin\.resolution was 0\.05 and is now 1\.0"):
        Study.configured(copy_study("study-1") | {"basin": {}})


SCENARIO = """
from tsunami_mice import Output
from tsunami_mice.scenarios.basin import Basin
import crests

class Mine(Basin):
    def outputs(self):
        return {"crest": Output(lambda result: crests.crest(result), "The crest")}
"""
CRESTS = """
def crest(result):
    from crest_units import FACTOR
    return FACTOR * float(result["gauge_elevation"].max())
"""


def test_an_output_corrected_in_another_file_is_taken_again(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("crest_scenario.py").write_text(SCENARIO)
    Path("crests.py").write_text(CRESTS)
    written = {"scenario": "crest_scenario:Mine", "custom": {"resolution": 0.05}, "holdout": 1}

    def crest(factor):
        Path("crest_units.py").write_text(f"FACTOR = {factor}")
        sys.modules.pop("crest_units", None)
        importlib.invalidate_caches()
        study = Study.configured(written)
        study.save()
        propose(study, study.holdout_plan[0])
        simulate(study, study.holdout_plan[0], 1, 1)
        return collect_ended(study, study.holdout_plan).finished[0].outputs["crest"]

    assert crest(100) == pytest.approx(100 * crest(1))
    before = Study.configured(written).extraction
    Path("unrelated.py").write_text("")
    assert Study.configured(written).extraction == before


@pytest.mark.parametrize(("name", "file"), [("coast-1", "heights.py"), ("study-1", "shore.py")])
def test_the_built_in_outputs_are_followed_into_their_own_files(monkeypatch, name, file):
    from tsunami_mice.study import code

    study, read = restore(name), code._read
    before = study.extraction
    monkeypatch.setattr(
        code, "_read", lambda path, *rest: ("other", frozenset()) if path.name == file else read(path, *rest)
    )
    assert Study.open(study.folder).extraction != before


def test_runs_from_before_a_correction_are_named_and_can_be_made_again(monkeypatch, capsys):
    written = copy_study("study-1") | {"holdout": 2}
    assert revision_caveats(Study.configured(written))
    monkeypatch.setattr(builtin, "_REVISION", 1)  # that of the stored runs
    assert not revision_caveats(Study.configured(written))
    run = builtin.Builtin.run

    def corrected(self, case, job):
        result = run(self, case, job)
        return replace(result, gauge_elevation=1.01 * result.gauge_elevation)

    monkeypatch.setattr(builtin.Builtin, "run", corrected)
    monkeypatch.setattr(builtin, "_REVISION", builtin._REVISION + 1)
    study = Study.configured(written)
    study.save()
    propose(study, study.holdout_plan[1])
    simulate(study, study.holdout_plan[1], 1, 1)
    for step in (products.fit, products.validate, products.hazard, report.report):
        step(study)
    main_without_exit(["status"])
    for shown in (
        capsys.readouterr().out,
        *((study.folder / n).read_text() for n in ("hazard.json", "report.html")),
    ):
        assert "5 runs came from revision 1" in shown and "tsunami-mice retry --outdated released" in shown

    before = collect_ended(study, study.design_plan).finished
    main_without_exit(["retry"])
    assert "0 runs" in capsys.readouterr().err
    main_without_exit(["retry", "--outdated"])
    assert "5 runs" in capsys.readouterr().err
    for round_ in study.design_plan + study.holdout_plan:
        for job in range(1, round_.jobs + 1):
            simulate(study, round_, job, 1)
    assert not outdated_runs(study, study.design_plan + study.holdout_plan)
    for old, new in zip(before, collect_ended(study, study.design_plan).finished, strict=True):
        kept = read_result(old.result.with_name("result-revision-1.nc"))
        assert np.nanmax(kept.gauge_elevation) == old.outputs["max_elevation"] != new.outputs["max_elevation"]
        assert new.outputs["max_elevation"] == np.nanmax(read_result(new.result).gauge_elevation)


def main_without_exit(arguments):
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    assert not ended.value.code
