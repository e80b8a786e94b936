import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

# S3 clients would otherwise look for an instance-metadata service.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

DATA = Path(os.environ.get("GAITPRINT_TEST_DATA", Path(__file__).parents[2] / "shared")).resolve()
for name in [name for name in os.environ if name.startswith("GAITPRINT_")]:
    if not name.startswith("GAITPRINT_TEST_"):
        del os.environ[name]


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds corpora/ and devices/."""
    if not (DATA / "corpora").is_dir():
        pytest.skip("real recordings are absent; set GAITPRINT_TEST_DATA to their folder")
    return DATA


@pytest.fixture(autouse=True)
def _private_home(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("GAITPRINT_HOME", str(tmp_path_factory.mktemp("home") / "store"))


SLOW_FOLDERS = [Path(__file__).parent / name for name in ("browser", "deploy", "durability")]


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by marker
def pytest_collection_modifyitems(items):
    for item in items:
        if any(item.path.is_relative_to(folder) for folder in SLOW_FOLDERS):
            item.add_marker(pytest.mark.slow)
