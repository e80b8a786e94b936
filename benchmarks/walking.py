"""How often real walks are refused, and how well their strides and turns are found.

Run `python benchmarks/walking.py`. GAITPRINT_TEST_DATA names the folder that holds corpora/.
"""

import csv
import itertools
import time

import numpy as np
from _data import CORPORA_DIR, require_corpora
from scipy.spatial.transform import Rotation

from gaitprint import Recording, UnusableWalkError
from gaitprint._reading import read_recording
from gaitprint._registry import Registry
from gaitprint._walking import find_walk, inspect_recording
from gaitprint._walking.find import bout_times
from gaitprint.commands import print_table
from gaitprint_simulator import simulate

AXES = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")
CORPORA = (
    "angles-kinect", "angles-mocap", "angles-ten-people", "angles-two-days", "foot",
    "knee-footswitch", "leg-two-days", "lower-back", "pocket", "pocket-two-speeds",
    "waist-speed-change", "wrist",
)  # fmt: skip


def walks_of(corpus):
    """Return each file's walk by its name, or None where it is refused."""
    registry, walks = Registry(), {}
    for path in sorted(corpus.glob("walks/*.csv")):
        try:
            walks[path.name] = find_walk(read_recording(path, registry)[1])
        except UnusableWalkError:
            walks[path.name] = None
    return walks


def in_bouts(walk, start_s, stop_s):
    """Return the share of a stretch of time that lies within bouts."""
    bouts_s = np.clip(bout_times(walk), start_s, stop_s)
    return np.diff(bouts_s).sum() / (stop_s - start_s)


def report_refusals(corpora):
    rows = []
    for name, walks in corpora.items():
        found = [walk for walk in walks.values() if walk]
        shortest, median, longest = np.percentile([walk.stride_s for walk in found], [0, 50, 100])
        kept = np.median([np.diff(walk.bouts).sum() / len(walk.samples) for walk in found])
        rows.append(
            (
                name,
                len(walks),
                len(walks) - len(found),
                sum(any("looks like" in text for text in walk.warnings) for walk in found),
                f"{kept:.0%}",
                f"{median:.2f} ({shortest:.2f} to {longest:.2f})",
            )
        )
    print_table(("Corpus", "Walks", "Refused", "Other activity", "Kept", "Stride, s"), rows)


def against_events(walk, path):
    """Return the error of the stride time, and the shares of straight walking and turn kept."""
    with path.open() as file:
        events = list(csv.DictReader(file))

    def times(event, side=""):
        return [float(e["time_s"]) for e in events if (e["event"], e["side"]) == (event, side)]

    turn = times("turn_start")[0], times("turn_end")[0]
    strikes = [times("heel_strike", side) for side in ("left", "right")]
    strides = [
        (start, stop)
        for foot in strikes
        for start, stop in itertools.pairwise(foot)
        if stop <= turn[0] or start >= turn[1]
    ]
    error = abs(walk.stride_s / np.median(np.diff(strides)) - 1)
    return error, np.mean([in_bouts(walk, *stride) for stride in strides]), in_bouts(walk, *turn)


def report_agreement(walks):
    events = CORPORA_DIR / "lower-back" / "events"
    errors, straight, turn = np.transpose(
        [against_events(walk, events / name) for name, walk in walks.items() if walk]
    )
    rows = [
        ("Stride time, median error", f"{np.median(errors):.1%}"),
        ("Stride time, worst error", f"{errors.max():.1%}"),
        ("Steps or double strides taken for strides", np.count_nonzero(errors > 0.3)),
        ("Straight walking kept", f"{straight.mean():.0%}"),
        ("Turn kept", f"{turn.mean():.0%}"),
    ]
    print_table((f"lower-back, {len(errors)} walks", "Measured"), rows)


def report_random_movement():
    """Offer smoothed noise, which can repeat by chance, as if it were a walk."""
    random = np.random.default_rng(0)
    rows = []
    for names, size in (
        (["a_deg"], 20),
        (["a_deg", "b_deg"], 20),
        (["a_deg", "b_deg", "c_deg", "d_deg"], 20),
        (AXES, 4),
    ):
        passed = []
        for length, width, _ in itertools.product((300, 1000, 3000), (10, 30, 60, 120), range(25)):
            noise = random.normal(0, size, (len(names), length))
            window = np.hanning(width) / np.linalg.norm(np.hanning(width))
            level = 5.66 if names == AXES else 0  # gravity
            smooth = [level + np.convolve(row, window, "same") for row in noise]
            recording = Recording(np.arange(length) / 100, dict(zip(names, smooth, strict=True)))
            passed.append(inspect_recording("samples", recording).usable)
        rows.append((", ".join(names), len(passed), f"{np.mean(passed):.1%}"))
    print_table(("Random movement of", "Recordings", "Taken for a walk"), rows)


def report_changing_positions():
    """Join each person's walks with no pause, the sensor turned at random for each."""
    registry, rows, random = Registry(), [], np.random.default_rng(0)
    for corpus in ("pocket", "wrist"):
        paths = sorted((CORPORA_DIR / corpus / "walks").glob("*.csv"))
        apart = joined = 0
        for _, own in itertools.groupby(paths, lambda path: path.name.partition("_")[0]):
            recordings = [read_recording(path, registry)[1] for path in own]
            apart += sum(inspect_recording("", one).strides for one in recordings)
            axes = [np.column_stack([one.channels[name] for name in AXES]) for one in recordings]
            turned = np.vstack([Rotation.random(None, random).apply(one) for one in axes])
            time_s = np.arange(len(turned)) / recordings[0].rate_hz
            whole = Recording(time_s, dict(zip(AXES, turned.T, strict=True)))
            joined += inspect_recording("", whole).strides
        rows.append((corpus, apart, f"{joined / apart:.0%}"))
    print_table(("Corpus", "Strides in separate walks", "Kept when joined and turned"), rows)


def report_speed():
    rows = []
    for duration_s, repeats in ((10, 200), (100, 20), (1000, 3)):
        recording = simulate(0, sensor="accelerometer", duration_s=duration_s)
        times_s = []
        for _ in range(repeats):
            started = time.process_time()
            find_walk(recording)
            times_s.append(time.process_time() - started)
        rows.append((duration_s, f"{np.median(times_s) * 1000:.1f}"))
    print_table(("Simulated walk, s", "CPU time, ms"), rows)


def main():
    require_corpora()
    corpora = {name: walks_of(CORPORA_DIR / name) for name in CORPORA}
    report_refusals(corpora)
    print()
    report_agreement(corpora["lower-back"])
    print()
    report_random_movement()
    print()
    report_changing_positions()
    print()
    report_speed()


if __name__ == "__main__":
    main()
