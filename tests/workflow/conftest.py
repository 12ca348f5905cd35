import pytest

from tests.workflow.folders import Folder
from tsunami_mice.files import locked


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small study, run once for all the workers. Tests that change it take a copy."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if shared.name.startswith("popen-") else shared
    path = shared / "a finished {study}'s folder"
    with locked(shared / "finished.lock"):
        if not path.exists():
            folder = Folder.create(path)
            (path / "terminal.txt").write_text(folder.snakemake())
    return Folder(path)


@pytest.fixture
def copied(finished, tmp_path):
    return finished.copy(tmp_path / "moved")


@pytest.fixture
def fresh(tmp_path):
    return Folder.create(tmp_path / "study")
