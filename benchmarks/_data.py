"""Where the benchmarks find the real recordings."""

import os
import sys
from pathlib import Path

CORPORA_DIR = Path(
    os.environ.get("GAITPRINT_TEST_DATA", Path(__file__).parents[2] / "shared"), "corpora"
)


def require_corpora():
    if not CORPORA_DIR.is_dir():
        sys.exit("Skipped: real recordings are absent; set GAITPRINT_TEST_DATA to their folder.")
