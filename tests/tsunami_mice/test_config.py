import json
import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tsunami_mice import UserError
from tsunami_mice.config import Config, load_config, parse_config, schema
from tsunami_mice.scenarios.basin import Basin

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
TWO_LEVELS = [{"name": "coarse", "basin": {"resolution": 0.25}}, {"name": "fine"}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"budgte": 3}, "budgte: unknown key; did you mean 'budget'?"),
        ({"budgte": None}, "budgte: unknown key"),
        ({"basin": {"resolutoin": 2}}, "basin.resolutoin: unknown key; did you mean 'resolution'?"),
        ({"cluster": {"partiton": "a"}}, "cluster.partiton: unknown key; did you mean 'partition'?"),
        ({"builtin": {"nonsense": 1}, "simulator": "anuga"}, "builtin.nonsense: unknown key"),
        ({"basin": {"phi1": [70, 35]}}, "basin.phi1: the range [70, 35] is reversed"),
        ({"basin": {"phi2": [35, 90]}}, "basin.phi2: 90 is not a slope"),
        ({"basin": {"h": [1, 2, 3]}}, "basin.h: expected a number or a range"),
        ({"basin": {"mu": float("nan")}}, "basin.mu: expected a number or a range"),
        ({"basin": 3}, "basin: should be a valid dictionary"),
        ({"budget": 12.5}, "budget: should be a valid integer"),
        ({"budget": 2}, "budget: should be greater than or equal to 3"),
        ({"budget": 10**9}, "budget: should be less than or equal to 5000"),
        ({"holdout": True}, "holdout: expected a number"),
        ({"study": "../elsewhere"}, "study: '../elsewhere' must be letters"),
        ({"simulator": "volan"}, "simulator: 'volan' is unknown; use builtin, volna"),
        ({"simulator": "pathlib:Path"}, "is not a subclass of tsunami_mice.Simulator"),
        ({"coast": {}}, "coast: has no effect, since the study's scenario is 'basin'"),
        ({"outputs": ["height"]}, "there is no output 'height'; choose from max_elevation, run_up"),
        ({"cluster": {"modules": ["a; b"]}}, "cluster.modules.0: "),
        ({"prior_runs": "absent.csv"}, "prior_runs: there is no file absent.csv"),
        ({"levels": [{"name": "a", "basni": {}}, {"name": "b"}]}, "levels.a.basni: unknown key"),
        ({"levels": [{"name": "a", "basin": {"h": [1, 9]}}, {"name": "b"}]}, "the same inputs and ranges"),
        ({"levels": [{"name": "a", "cost": 1}, {"name": "b"}]}, "a cost for every level or for none"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(UserError, match=re.escape(message)):
        parse_config(content)


def test_a_level_lays_its_settings_over_the_studys():
    coarse, fine = parse_config({"levels": TWO_LEVELS, "basin": {"width": 3000}}).fidelities
    assert (coarse.scenario, fine.scenario) == (Basin(width=3000, resolution=0.25), Basin(width=3000))


def test_the_default_file_states_the_defaults():
    written, default = load_config(ROOT / "config/config.yaml"), parse_config({})
    assert written.model_dump(exclude={"basin"}) == default.model_dump()
    assert written.make_scenario() == default.make_scenario()


@pytest.mark.parametrize(
    "path", sorted(set(ROOT.glob("config/*.yaml")) - {ROOT / "config/cluster.yaml"}), ids=str
)
def test_every_shipped_study_is_valid(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert load_config(path).study == {"config": "basin"}.get(path.stem, path.stem)


def test_the_schema_file_is_current():
    written = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert written == schema(), "run `make schema`"


def test_every_key_is_explained():
    manual = (ROOT / "config/README.md").read_text()
    assert [key for key in [*Config.model_fields, *Basin.model_fields] if f"`{key}`" not in manual] == []


def test_conda_users_get_the_same_dependencies():
    on_pypi = {"python-gmsh": "gmsh", "matplotlib-base": "matplotlib", "snakemake-minimal": "snakemake"}
    conda = map(Requirement, yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"])
    wanted = map(Requirement, [*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip"])
    assert {on_pypi.get(r.name, r.name): r.specifier for r in conda} == {r.name: r.specifier for r in wanted}


def test_the_lock_file_pins_every_dependency_within_its_range():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), (
            f"{wanted}: run `make lock`"
        )
