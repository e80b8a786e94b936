import shutil
from contextlib import ExitStack
from importlib.metadata import EntryPoint, entry_points

import pytest

from gaitprint._engine import AdminEngine
from gaitprint._matching import learn_matcher
from tests.engine.helpers import PEOPLE, enrol_people, walk
from tests.services import catalog_url, postgres, s3_bucket, s3_endpoint, s3_settings  # noqa: F401


@pytest.fixture(scope="session")
def _enrolled_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("enrolled") / "store"
    with AdminEngine(home) as engine:
        enrol_people(engine, range(PEOPLE))
        engine.identify(walk(0, 1))
    return home


@pytest.fixture
def open_engine(tmp_path):
    """Opens engines on one store, which is empty unless the test asks for `engine`."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(AdminEngine(tmp_path / "store", **settings))


@pytest.fixture
def empty(open_engine):
    return open_engine()


@pytest.fixture
def engine(_enrolled_home, tmp_path, open_engine):
    """An engine whose default gallery has the simulated people p0 to p7."""
    shutil.copytree(_enrolled_home, tmp_path / "store")
    return open_engine()


@pytest.fixture
def _toy_installed(monkeypatch):
    points = [*entry_points(group="gaitprint"), EntryPoint("toy", "tests.engine.toy", "gaitprint")]
    monkeypatch.setattr("gaitprint._registry.entry_points", lambda group: points)


@pytest.fixture
def learnings(monkeypatch):
    """The size of the cohort at each learning of a matcher."""
    sizes = []

    def counted(models, channels, cohort, *more):
        sizes.append(len(cohort))
        return learn_matcher(models, channels, cohort, *more)

    monkeypatch.setattr("gaitprint._engine.cache.slot.learn_matcher", counted)
    return sizes
