import pytest

from tests.docs.manual import follow
from tests.models import shelf
from tests.simulators.cases import needs_geoclaw
from tsunami_mice.cli.init import init


@needs_geoclaw
@pytest.mark.long
def test_a_geoclaw_folder_becomes_a_hazard_curve_in_a_path_with_spaces(tmp_path, monkeypatch):
    init(folder := tmp_path / "my study")
    for name, value in shelf.prepare(folder, tmp_path / "claw").items():
        monkeypatch.setenv(name, value)
    assert "changed nothing" not in follow(shelf.PAGE, folder).printed
    shelf.check_study(folder)
