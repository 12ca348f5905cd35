import pytest

from tests.tsunami_mice.coast.shelf import write_shelf


@pytest.fixture
def shelf(tmp_path):
    return write_shelf(tmp_path / "shelf.nc")


@pytest.fixture
def shared(tmp_path):
    return tmp_path / "shared"
