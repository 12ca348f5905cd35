"""``tsunami-mice init``"""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from tsunami_mice.bundle import ROOT
from tsunami_mice.errors import UserError

_SNAKEFILE = """\
# Runs the workflow of the tsunami-mice that is installed.
from tsunami_mice.bundle import SNAKEFILE


include: SNAKEFILE


rule study:
    input:
        rules.all.input,
"""


def init(folder: Annotated[Path, typer.Argument(help="The study folder; made if need be.")]) -> None:
    """Write a study folder: configs to edit, and Snakemake's profiles."""
    sources = [path for part in ("config", "profiles") for path in (ROOT / part).rglob("*") if path.is_file()]
    copies = {folder / source.relative_to(ROOT): source for source in sources}
    for path in [folder / "Snakefile", folder / "slurm", *copies]:
        if path.exists() or path.is_symlink():
            raise UserError(f"{path} exists already, so nothing was written; choose a new folder")
    for copy, source in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    (folder / "Snakefile").write_text(_SNAKEFILE, encoding="utf-8")
    # Snakemake looks for `--profile slurm` here, and not in profiles/.
    (folder / "slurm").symlink_to("profiles/slurm")
    print(f"Edit {folder / 'config/config.yaml'}, then give `tsunami-mice run` in {folder}.", file=sys.stderr)
