"""The tests of live streams and of replays again, with the catalog on PostgreSQL."""

import shutil
from functools import partial

import pytest

from gaitprint._engine import AdminEngine
from tests.engine.test_live import *  # noqa: F403
from tests.engine.test_replays import *  # noqa: F403

pytestmark = pytest.mark.slow


@pytest.fixture
def open_engine(open_engine, catalog_url):
    return partial(open_engine, catalog_url=catalog_url)


@pytest.fixture
def engine(_enrolled_home, tmp_path, open_engine):
    engine = open_engine()
    with AdminEngine(shutil.copytree(_enrolled_home, tmp_path / "enrolled")) as enrolled:
        enrolled.copy_to(engine)
    return engine
