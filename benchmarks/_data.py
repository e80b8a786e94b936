"""Where the benchmarks find the real recordings."""

import os
import sys
from pathlib import Path

CORPORA_DIR = Path(
    os.environ.get("GAITPRINT_TEST_DATA", Path(__file__).parents[2] / "shared"), "corpora"
)
CORPORA = [
    "angles-two-days",
    "leg-two-days",
    "angles-ten-people",
    "angles-mocap",
    "angles-kinect",
    "pocket",
    "pocket-two-speeds",
    "lower-back",
    "lower-back-gyro",
    "foot",
    "wrist",
    "waist-speed-change",
    "waist-speed-gyro",
    "skeletons-kinect",
    "skeletons-video",
    "insole",
]


def require_corpora():
    if not CORPORA_DIR.is_dir():
        sys.exit("Skipped: real recordings are absent; set GAITPRINT_TEST_DATA to their folder.")


def print_row(cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_headings(headings):
    print_row(headings)
    print("|---" * len(headings) + "|")
