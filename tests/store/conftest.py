import pytest

from gaitprint._store import Store
from tests.services import catalog_url, postgres, s3_bucket, s3_endpoint, s3_settings  # noqa: F401


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request):
    """Where the catalog is. The lake is in `home`."""
    if request.param == "sqlite":
        return {}
    return {"catalog_url": request.getfixturevalue("catalog_url")}


@pytest.fixture
def store(home, settings):
    with Store(home, **settings) as opened:
        yield opened


@pytest.fixture
def embedded(home):
    with Store(home) as opened:
        yield opened
