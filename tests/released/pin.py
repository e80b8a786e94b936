"""Pins this version's store, public surface and API beside those of the earlier releases.

Run `python -m tests.released.pin` as the last step of a release, after setting the version in
pyproject.toml. It needs the `dev` extra. Add `--again` to replace what it wrote for a version that
has not been published yet. It never touches another version's files.
"""

import argparse
import hashlib
import os
import subprocess
import tempfile
import tomllib
from pathlib import Path

from tests import test_surface
from tests.released import stores

ROOT = Path(__file__).parents[2]
CHECKSUMS = Path(__file__).with_name("SHA256SUMS")
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def checksum(path):
    return hashlib.sha256((ROOT / path).read_bytes()).hexdigest()


def pinned():
    """Return the checksum of each pinned file, by its path in the repository."""
    return dict(line.split()[::-1] for line in CHECKSUMS.read_text().splitlines())


def write_store(path):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        stores.write_basics(folder)
        stores.write_site(folder, gyroscope=True)
        stores.add_newer_data(folder)
        stores.archive(folder, path)


def write_surface(path):
    test_surface.UNRELEASED.unlink(missing_ok=True)
    test_surface.record_additions(path)
    path.touch()


def write_api(path):
    path.unlink(missing_ok=True)
    subprocess.run([ROOT / "proto/generate.sh", "--check"], check=True)
    command = ["buf", "build", "--exclude-source-info", "--output", path]
    subprocess.run(command, cwd=ROOT / "proto", check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--again", action="store_true", help="replace this version's files")
    writers = {
        f"proto/released-{VERSION}.binpb": write_api,
        f"tests/released/store-{VERSION}.tar.xz": write_store,
        f"tests/surface-{VERSION}.txt": write_surface,
    }
    checksums = pinned()
    if not parser.parse_args().again and checksums.keys() & writers.keys():
        parser.error(f"{VERSION} is pinned already; raise the version, or give --again")
    for name in [name for name in os.environ if name.startswith("GAITPRINT_")]:
        del os.environ[name]  # the store must be a scratch one, with the default settings
    for path, write in writers.items():
        write(ROOT / path)
        checksums[path] = checksum(path)
        print("Pinned", path)
    CHECKSUMS.write_text("".join(f"{sum_}  {path}\n" for path, sum_ in checksums.items()))


if __name__ == "__main__":
    main()
