"""What a release stored opens in every later one. Add a folder for each new format; never remake one."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mice
from tsunami_mice.readers import read_table
from tsunami_mice.study.collect import collect_ended, format_runs
from tsunami_mice.study.store import Study

pytestmark = pytest.mark.parametrize(
    "stored", sorted((Path(__file__).parents[1] / "data/released").iterdir()), ids=lambda path: path.name
)


def test_a_stored_study_opens_whole_and_can_carry_on(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(stored, Path("results/released"))
    study = Study.configured(Study.open(folder).written)
    for name, rounds in (("design.csv", study.design_plan), ("holdout.csv", study.holdout_plan)):
        assert format_runs(study, collect_ended(study, rounds).finished) == (stored / name).read_text()


def test_a_stored_emulator_predicts_what_it_did(stored):
    emulator, table = mice.Emulator.load(stored / "emulator.nc"), read_table(stored / "predicted.csv")
    mean, std = emulator.predict(table.numbers(emulator.input_names_), return_std=True)
    np.testing.assert_allclose(mean, table.numbers(emulator.output_names_), rtol=1e-8)
    np.testing.assert_allclose(
        std, table.numbers([f"{name}_sd" for name in emulator.output_names_]), rtol=1e-8
    )
