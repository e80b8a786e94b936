"""What a release pinned never changes."""

from tests.released.pin import ROOT, checksum, pinned

PATTERNS = ["tests/released/*.xz", "tests/released/*.whl", "tests/surface*.txt", "proto/*.binpb"]


def test_every_pinned_file_is_as_it_was_released():
    paths = {str(path.relative_to(ROOT)) for pattern in PATTERNS for path in ROOT.glob(pattern)}
    assert {path: checksum(path) for path in paths - {"tests/surface-unreleased.txt"}} == pinned()
