import pytest

from tests.cheetah_folders import Lab
from tests.wideband import write_wideband


@pytest.fixture(scope="session")
def _planted(tmp_path_factory):
    write_wideband(lab := Lab(tmp_path_factory.mktemp("planted")))
    return lab.raw


@pytest.fixture
def planted(lab, _planted):
    """A lab whose folder has the wideband recording, and no sorting yet."""
    for path in _planted.iterdir():
        (lab.raw / path.name).hardlink_to(path)
    return lab
