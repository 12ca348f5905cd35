import csv

import pytest

from tests.tsunami_mice.report.conftest import browser  # noqa: F401
from tsunami_mice.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Gives the printed rows and what was said; or, if it fails, None and the error."""
    monkeypatch.chdir(tmp_path)

    def cli(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, said = capfd.readouterr()
        return (
            (None, str(stop.value.code))
            if stop.value.code
            else (list(csv.DictReader(out.splitlines())), said)
        )

    return cli
