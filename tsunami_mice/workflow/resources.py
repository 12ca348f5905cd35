"""What the rule that simulates asks of a machine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from tsunami_mice.config import Config, Level
from tsunami_mice.simulators.base import Allocation

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Resources(ABC):
    """Methods that take ``wildcards`` are Snakemake's resource functions."""

    def __init__(self, config: Config) -> None:
        self.config, self._cluster = config, config.cluster

    @abstractmethod
    def _levels(self, wildcards: Any) -> Iterable[Level]:
        """Those of a job's runs."""

    def _refinement(self, wildcards: Any) -> float:
        """By which a job's cells are smaller than those that the config's minutes are for."""
        return 1.0

    def resources(self, workflow: Any) -> dict[str, Any]:
        """By Snakemake's names."""
        of_the_site = {
            "slurm_account": self.account,
            "slurm_partition": self.partition,
            "qos": lambda wildcards: self._for_gpu_or_any(wildcards, "qos"),
            "constraint": lambda wildcards: self._for_gpu_or_any(wildcards, "constraint"),
            "gpu_model": self.gpu_type,
            "nodes": lambda wildcards: self._cluster.nodes,
        }
        return {
            "runtime": self.minutes,
            "mem_mb": self.memory_mb,
            "gpu": self.gpus,
            "tasks": lambda wildcards: self._allocation(wildcards).tasks,
            **{name: _or_the_profiles(workflow, name, own) for name, own in of_the_site.items()},
        }

    def _allocation(self, wildcards: Any) -> Allocation:
        each = [level.simulator.allocation() for level in self._levels(wildcards)]
        return Allocation(*map(max, zip(Allocation(), *each, strict=True))) if each else Allocation()

    def _for_gpu_or_any(self, wildcards: Any, setting: str) -> str | None:
        for_gpu = getattr(self._cluster, f"gpu_{setting}")
        return for_gpu if for_gpu and self.gpus(wildcards) else getattr(self._cluster, setting)

    def _doubled(self, amount: int, attempt: int) -> int:
        """For executors that cannot say why a job ended. Slurm's takes only the first attempt's."""
        return amount * 2 ** (min(attempt, self.config.attempts) - 1)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._doubled(round(self._cluster.minutes * self._refinement(wildcards) ** 3), attempt)

    def memory_mb(self, wildcards: Any, attempt: int) -> int:
        # Not raised for a finer mesh: more than a node has would stop the study, and too little one run.
        return self._doubled(self._cluster.memory_mb, attempt)

    def gpus(self, wildcards: Any) -> int:
        return self._allocation(wildcards).gpus

    def gpu_type(self, wildcards: Any) -> str | None:
        return self._cluster.gpu_type if self._cluster.gpu_type and self.gpus(wildcards) else None

    def partition(self, wildcards: Any) -> str | None:
        return self._for_gpu_or_any(wildcards, "partition")

    def account(self, wildcards: Any) -> str | None:
        return self._cluster.account


def _or_the_profiles(workflow: Any, name: str, own: Callable[[Any], Any]) -> Callable[..., Any]:
    """A rule's resource replaces a profile's default even when it is empty, so this falls back by itself."""
    default = workflow.resource_settings._parsed_default_resources.get(name)

    def choose(wildcards: Any, input: Any, attempt: int, threads: int, rulename: str, async_run: Any) -> Any:
        context = {"input": input, "attempt": attempt, "threads": threads, "rulename": rulename}
        return own(wildcards) or default.evaluate(wildcards, async_run=async_run, **context).value

    return choose
