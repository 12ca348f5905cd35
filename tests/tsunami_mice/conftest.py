import pytest

from tests.tsunami_mice.commands import Commands


@pytest.fixture
def command(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Commands(tmp_path, capfd)
