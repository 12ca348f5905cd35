"""Reads the manual's pages, and follows them as a reader would. CONTRIBUTING.md has the conventions."""

import os
import re
import subprocess
import sys
from contextlib import chdir
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

from tsunami_mice.config import parse_config
from tsunami_mice.hazard._combination.settings import Combination
from tsunami_mice.readers import read_yaml
from tsunami_mice.settings import parse

ROOT = Path(__file__).parents[2]
PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    "config/README.md",
    *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md")),
]
BLOCK = re.compile(
    r"(?:[Ss]av(?:e|ing)\s[^.:`]*\sas\s`(?P<saved_as>\S+)`:\n\n|^<!-- not run: (?P<not_run>[^\n]+) -->\n\n)?"
    r"^```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.M | re.S,
)


class Block(NamedTuple):
    language: str
    code: str
    saved_as: str | None
    not_run: str | None  # the reason


class Followed(NamedTuple):
    printed: str
    folder: Path  # where the reader ends up


def text(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page):
    return [Block(**found.groupdict()) for found in BLOCK.finditer(text(page))]


def has_examples(page):
    return any(block.language in ("sh", "python", "yaml") and not block.not_run for block in blocks(page))


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_config(content):
    """Raises UserError unless this is a file of sources, or a config whose inputs and outputs all exist."""
    if "sources" in content:
        parse(Combination, content)
        return
    config = parse_config(content)
    config.hazard.check(config.make_scenario().inputs(), list(config.chosen_outputs()))


def parse_yaml(code):
    with TemporaryDirectory() as folder:
        path = Path(folder, "block.yaml")
        path.write_text(code, "utf-8")
        return read_yaml(path)


def _script(steps):
    for in_session, group in groupby(steps, lambda block: block.language == "python" and not block.saved_as):
        if in_session:
            yield f"python - <<'TYPED'\n{''.join(block.code for block in group)}TYPED\n"
            continue
        for block in group:
            if block.saved_as:
                yield f"cat > {block.saved_as} <<'SAVED'\n{block.code}SAVED\n"
            if block.language == "python":
                yield f"python {block.saved_as}\n"
            elif block.language == "sh":
                yield block.code


def script(page):
    return "".join(_script([block for block in blocks(page) if not block.not_run]))


def follow(page, folder):
    """Saves what a page says to save, runs its commands and its Python, and checks its configs."""
    printed, _, last_folder = shell(script(page) + "pwd", folder).rstrip().rpartition("\n")
    # A config that names a class puts its folder on the path and imports it. Neither may outlast this.
    with chdir(last_folder), patch.object(sys, "path", sys.path.copy()):
        for block in blocks(page):
            if block.language == "yaml":
                check_config(parse_yaml(block.code))
    for block in blocks(page):
        if block.saved_as and block.language == "python":
            sys.modules.pop(Path(block.saved_as).stem, None)
    return Followed(printed, Path(last_folder))
