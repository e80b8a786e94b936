import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.services import catalog_url, postgres  # noqa: F401

WHEEL = Path(__file__).with_name("gaitprint-0.1.0-py3-none-any.whl")


class Release:
    """An unpacked wheel, which a process imports in place of the installed gaitprint."""

    def __init__(self, folder):
        self.folder = folder

    @property
    def env(self):
        # With a safe path, Python does not look in the working directory, which may be a checkout.
        return os.environ | {"PYTHONPATH": str(self.folder), "PYTHONSAFEPATH": "1"}

    def python(self, *arguments, **variables):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=self.env | variables, capture_output=True, text=True)

    def gaitprint(self, *arguments, **variables):
        """Run a command that must succeed, and return its output."""
        done = self.python("-m", "gaitprint", *arguments, **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture(scope="session")
def old(tmp_path_factory):
    """Release 0.1.0."""
    release = Release(tmp_path_factory.mktemp("gaitprint-0.1.0"))
    shutil.unpack_archive(WHEEL, release.folder, "zip")
    imported = release.python("-c", "import gaitprint; print(gaitprint.__file__)").stdout
    assert imported.startswith(str(release.folder))
    assert release.gaitprint("--version") == "gaitprint 0.1.0\n"
    return release
