"""Where the workflow's own files are: in the checkout, or inside an installed package."""

from pathlib import Path

__all__ = ["SNAKEFILE"]

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
SNAKEFILE = str(ROOT / "Snakefile")
