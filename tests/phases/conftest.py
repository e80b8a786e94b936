import pytest

from tests.plugins.gffsm.waist import write_files


@pytest.fixture
def files(tmp_path):
    """A simulated walk and its events."""
    return write_files(tmp_path, "ann_1")
