"""From an emulator and the distribution of its inputs to the chance that the water passes a height."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsunami_mice.hazard.settings import HazardSettings

if TYPE_CHECKING:
    from mice import Emulator
    from tsunami_mice.study.findings import Findings

__all__ = ["HazardSettings", "assess", "write_hazard"]

# Every process of a study reads the settings, so the numerical modules are imported only on use.


def assess(emulator: Emulator, settings: HazardSettings | None = None) -> dict[str, Any]:
    """The hazard of an emulator's outputs, as in hazard.json."""
    from tsunami_mice.hazard._assessment import assess_outputs

    return assess_outputs(emulator, settings or HazardSettings())


def write_hazard(findings: Findings, settings: HazardSettings | None, folder: Path) -> dict[str, Any]:
    """Writes hazard.json in ``folder``, and its tables and maps in ``folder/hazard``. Returns the first."""
    from tsunami_mice.hazard._products import write_products

    return write_products(findings, settings or HazardSettings(), Path(folder))
