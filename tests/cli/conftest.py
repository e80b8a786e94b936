from functools import cache, partial

import pytest

from gaitprint_simulator import write_walk
from tests.cli.running import run
from tests.servers import serving
from tests.services import catalog_url, postgres, s3_bucket, s3_endpoint, s3_settings  # noqa: F401


@pytest.fixture(scope="session")
def walk(tmp_path_factory):
    """Gives the file of a simulated person's walk."""
    folder = tmp_path_factory.mktemp("walks")

    @cache
    def write(person, number=0):
        return str(write_walk(folder / f"{person}-{number}.csv", person, number, duration_s=8))

    return write


@pytest.fixture(scope="session")
def still(tmp_path_factory):
    """The file of a sensor that does not move."""
    path = tmp_path_factory.mktemp("still") / "still.csv"
    rows = [f"{step / 100},{20 + step % 2 / 100}" for step in range(800)]
    path.write_text("\n".join(["time_s,knee_left_deg", *rows]))
    return str(path)


@pytest.fixture(scope="session", params=["local", "server"])
def anywhere(request, tmp_path_factory):
    """Runs a command on a shared store: once locally, and once through a server."""
    home = tmp_path_factory.mktemp("store")
    if request.param == "local":
        yield partial(run, "--home", home)
    else:
        with serving(home) as server:
            yield partial(run, "--server", server.address)


@pytest.fixture
def cli(anywhere, request):
    """The same, in a gallery of this test's own."""
    return partial(anywhere, "--gallery", request.node.originalname[:40].replace("_", "-"))
