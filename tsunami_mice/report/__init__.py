"""report.html: a study's findings in one file that needs no network."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from tsunami_mice.files import write_text

if TYPE_CHECKING:
    from tsunami_mice.study.findings import Findings

__all__ = ["write_report"]


def write_report(findings: Findings, folder: Path) -> Path:
    """Writes report.html in ``folder``, drawing on the hazard files there if there are any."""
    from tsunami_mice.report._page import render

    path = Path(folder) / "report.html"
    write_text(path, render(findings, Path(folder)))
    return path
