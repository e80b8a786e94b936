import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.deploy.setups import DEPLOY, ROOT, output, stages, tool
from tests.services import catalog_url, postgres, s3_bucket, s3_endpoint, s3_settings  # noqa: F401


@pytest.fixture(scope="session")
def deploy(tmp_path_factory):
    """A copy of deploy/, with new secrets."""
    tool("openssl")
    copy = tmp_path_factory.mktemp("checkout") / "deploy"
    shutil.copytree(DEPLOY, copy, ignore=shutil.ignore_patterns("secrets"))
    output(copy / "make-secrets.sh", "gait.example.org", "::1")
    return copy


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    """The folder of gaitprint's commands: ours, or where the image's first stage installs them.

    That needs the network, so it runs only when GAITPRINT_TEST_VENV names a folder for it.
    """
    if not (venv := os.environ.get("GAITPRINT_TEST_VENV")):
        return Path(sys.executable).parent
    source = tmp_path_factory.mktemp("src")
    for instruction, arguments in stages()[0]:
        arguments = arguments.replace("/src", str(source)).replace("/opt/gaitprint", venv)
        if instruction == "COPY":
            *paths, target = arguments.split()
            for path in (ROOT / path for path in paths):
                (shutil.copytree if path.is_dir() else shutil.copy)(path, target)
        elif instruction == "RUN":
            output("sh", "-c", arguments)
    return Path(venv) / "bin"
