"""The keys of a study, and the scenario and simulator that they name."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, Field, TypeAdapter, field_validator

from tsunami_mice.config import plugins
from tsunami_mice.config.cluster import ClusterSettings
from tsunami_mice.convergence.settings import MeshCheckSettings
from tsunami_mice.emulation.observed import Observed
from tsunami_mice.emulation.settings import DesignSettings, EmulatorSettings
from tsunami_mice.errors import UserError
from tsunami_mice.hazard.settings import HazardSettings
from tsunami_mice.outputs import Output
from tsunami_mice.outputs.arrival import emulated_name
from tsunami_mice.scenarios.base import Scenario, offered_outputs
from tsunami_mice.scenarios.model import NO_MESH, Model
from tsunami_mice.settings import (
    ONE_OR_MORE,
    Count,
    InputFile,
    Name,
    Positive,
    Settings,
    Whole,
    parse,
    unknown_key,
    without_empty,
)
from tsunami_mice.simulators.base import Simulator

MAX_BUDGET = 5000  # runs; a fit's cost grows as their cube
_QUICK_RUNS_IN_A_JOB = 25  # of the built-in solver, whose runs take less time than starting a job
# The sections that hold the settings of a class given by import path.
CUSTOM_SECTIONS = {Scenario: "custom", Simulator: "custom_simulator"}


class StopSettings(Settings):
    error: Positive
    """The design ends early once the normalised leave-one-out error has stayed below this."""
    rounds: Count = 5
    """For this many rounds in a row."""


class LevelSettings(Settings):
    """One fidelity. Its other keys are sections, such as ``basin``, laid over the study's own."""

    model_config = ConfigDict(extra="allow")

    name: Name
    simulator: str | None = None
    cost: Positive | None = None
    """Time of a run, in any unit that all levels share. By default it is measured."""


class Level(NamedTuple):
    """A scenario and a simulator that together make one fidelity."""

    name: str
    scenario: Scenario
    simulator: Simulator
    simulator_name: str
    cost: float | None = None

    @property
    def model(self) -> Model | None:
        """A user's own, which is both the scenario and the simulator."""
        return self.scenario if isinstance(self.scenario, Model) else None


class Config(Settings):
    """A study. Its other keys are the sections of its scenario and its simulators."""

    model_config = ConfigDict(extra="allow")

    study: Name = "basin"
    """Products go to results/<study>."""
    seed: Whole = 0
    budget: Annotated[Count, Field(ge=3, le=MAX_BUDGET)] = 120
    """Runs in the design. With levels, their cost in runs of the finest."""
    budget_seconds: Positive | None = None
    """The design ends once it has used this much simulator time."""
    holdout: Annotated[Whole, Field(le=50_000)] = 500
    """Further runs, used only to validate the emulator."""
    batch: Annotated[Count, Field(le=500)] = 1
    """Scenarios proposed in each round and run at once."""
    scenario: str = "basin"
    simulator: str = "builtin"
    outputs: Annotated[list[str], Field(min_length=1), ONE_OR_MORE] | None = None
    """By default, all that the scenario offers."""
    prior_runs: InputFile | None = None
    """A table of runs that you already have. They open the design and count toward the budget."""
    emulator: EmulatorSettings = Field(default_factory=EmulatorSettings)
    design: DesignSettings = Field(default_factory=DesignSettings)
    stop: StopSettings | None = None
    hazard: HazardSettings = Field(default_factory=HazardSettings)
    observed: Observed = Field(default_factory=dict)
    """Measured values or records, by output. The report draws them against the emulator's range."""
    mesh_check: MeshCheckSettings | None = None
    """Measures the mesh's error within the study. `true` does so with the default settings."""
    levels: Annotated[list[LevelSettings], Field(min_length=2)] | None = None
    """Fidelities, from the coarsest to the finest."""
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
    threads: Count = 1
    """Cores for one run."""
    time_limit: Positive | None = None
    """Seconds after which a run counts as hung; doubled at each retry."""
    max_steps: Count = 1_000_000
    """A run of more time steps is taken for a slip, and refused."""
    attempts: Annotated[Count, Field(le=10)] = 3
    """Tries at a run before it is given up."""
    max_failures: Whole | None = None
    """The study stops when more runs than this are given up. By default 5, or 5% of its runs if more."""
    holdout_round: Count | None = None
    """Hold-out runs in one job. By default 25 for the built-in solver, and otherwise 1."""
    keep_cases: bool = True
    """Whether case.nc and mesh.msh stay once a run has finished."""

    @field_validator("mesh_check", mode="before", json_schema_input_type=MeshCheckSettings | bool | None)
    @classmethod
    def _on_or_off(cls, value: Any) -> Any:
        if isinstance(value, str | int):  # Snakemake's --config gives "true" as text
            try:
                value = TypeAdapter(bool).validate_python(value)
            except ValueError:
                raise ValueError(f"expected true, false or a section of settings, not {value!r}") from None
        return None if value is False else {} if value is True else without_empty(MeshCheckSettings, value)

    @cached_property
    def fidelities(self) -> list[Level]:
        """The study's levels, the finest last. A study that lists none has one, with no name."""
        levels = [
            self._level(level.name, level.simulator or self.simulator, level.model_extra or {}, level.cost)
            for level in self.levels or ()
        ] or [self._level("", self.simulator, {}, None)]
        physics = [level.simulator.capabilities().physics for level in levels]
        return [
            level._replace(scenario=level.scenario.solved_with(own, physics[-1]))
            for level, own in zip(levels, physics, strict=True)
        ]

    @property
    def most_runs(self) -> int:
        """Of the design. A budget in seconds that is given alone lifts the default one in runs."""
        in_time_alone = self.budget_seconds is not None and "budget" not in self.model_fields_set
        return MAX_BUDGET if in_time_alone else self.budget

    @property
    def holdout_runs_in_a_job(self) -> int:
        is_quick = self.fidelities[-1].simulator_name == "builtin"
        return self.holdout_round or (_QUICK_RUNS_IN_A_JOB if is_quick else 1)

    def make_scenario(self) -> Scenario:
        return self.fidelities[-1].scenario

    def make_simulator(self) -> Simulator:
        return self.fidelities[-1].simulator

    def chosen_outputs(self) -> dict[str, Output]:
        if not self.outputs:
            return self.make_scenario().outputs()
        offered = offered_outputs(self.make_scenario())
        names = [emulated_name(name, offered) for name in self.outputs]
        _check_names("outputs", names, offered)
        return {name: offered[name] for name in names}

    def _level(self, name: str, simulator: str, overrides: Mapping[str, Any], cost: float | None) -> Level:
        self._check_sections(overrides, f"levels.{name}.")
        sections = merge(self.model_extra or {}, overrides)
        scenario = _configure(Scenario, self.scenario, sections)
        if not isinstance(scenario, Model):
            return Level(name, scenario, _configure(Simulator, simulator, sections), simulator, cost)
        if simulator != Config.model_fields["simulator"].default:
            raise UserError(f"simulator: has no effect, since the scenario '{self.scenario}' is its own")
        if self.mesh_check:
            raise UserError(f"mesh_check: {NO_MESH}")
        return Level(name, scenario, scenario, self.scenario, cost)

    def _check_sections(self, sections: Mapping[str, Any], prefix: str = "") -> None:
        scenarios, simulators = [*plugins.BUILT_IN["scenario"], "custom"], [*plugins.BUILT_IN["simulator"]]
        if sections.keys() - {*scenarios, *simulators, "custom_simulator"}:
            scenarios, simulators = [*plugins.names("scenario"), "custom"], plugins.names("simulator")
        for key, section in sections.items():
            if key in scenarios and key != section_key(Scenario, self.scenario):
                raise UserError(
                    f"{prefix}{key}: has no effect, since the study's scenario is '{self.scenario}'"
                )
            if key in simulators and isinstance(section, Mapping):
                # A simulator that is not in use may lack settings, but a slip in those it has is named.
                fields = plugins.find(Simulator, key).model_fields
                for slip in section.keys() - fields.keys():
                    raise UserError(f"{prefix}{key}.{slip}: {unknown_key(str(slip), fields)}")
            if key not in (*scenarios, *simulators, "custom_simulator"):
                own = LevelSettings.model_fields if prefix else Config.model_fields
                raise UserError(f"{prefix}{key}: {unknown_key(key, [*own, *scenarios, *simulators])}")

    def check(self) -> None:
        """Everything that the fields alone do not settle."""
        self._check_sections(self.model_extra or {})
        inputs, outputs = self.make_scenario().inputs(), self.chosen_outputs()
        _check_names("design.outputs", self.design.outputs or [], outputs)
        levels = self.fidelities
        if len({level.name for level in levels}) < len(levels):
            raise UserError("levels: two have the same name")
        if len({level.cost is None for level in levels}) > 1:
            raise UserError("levels: give a cost for every level or for none")
        for level in levels:
            if level.scenario.inputs() != inputs:
                raise UserError(f"levels.{level.name}: all levels must have the same inputs and ranges")
            if level.model and (extra := outputs.keys() - level.model.outputs().keys()):
                raise UserError(
                    f"levels.{level.name}: has no output '{min(extra)}', and every level needs each"
                )

    def check_simulators(self, outputs: Mapping[str, Output]) -> None:
        """Raises ``UserError`` if any level's simulator cannot give these outputs, or lacks the physics."""
        for level in self.fidelities:
            level.simulator.capabilities().check_study(
                level.simulator_name, level.scenario.physics(), outputs
            )


def _check_names(key: str, asked: list[str], offered: Mapping[str, Any]) -> None:
    for name in asked:
        if name not in offered:
            raise UserError(f"{key}: there is no output '{name}'; choose from {', '.join(offered)}")


def section_key(base: type[plugins.Plugin], name: str) -> str:
    """The top-level key that holds the settings of a scenario or simulator."""
    return CUSTOM_SECTIONS[base] if ":" in name else name


def _configure(base: type[plugins.Plugin], name: str, sections: Mapping[str, Any]) -> plugins.Plugin:
    key = section_key(base, name)
    return parse(plugins.find(base, name), sections.get(key), key)


def merge(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """``over`` laid on ``under``, section by section."""
    merged = dict(under)
    for key, value in over.items():
        both_sections = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_sections else value
    return merged
