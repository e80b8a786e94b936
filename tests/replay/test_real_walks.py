"""Replay detection on two real corpora. benchmarks/replay.py measures all of them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._replay import residual_bits
from gaitprint._walking import find_walk
from gaitprint.commands import read_recording
from tests.signals import cut, noisy, resampled, scaled, turned


def bits(recording):
    walk = find_walk(recording)
    return residual_bits([walk], walk.channels)


@pytest.mark.parametrize("corpus", ["angles-two-days", "leg-two-days"])
def test_copies_are_found_and_new_walks_are_not(real_data, corpus):
    random, known = np.random.default_rng(0), defaultdict(list)
    for entry in read_manifest(real_data / "corpora" / corpus / "manifest.csv").entries[:30]:
        recording = read_recording(entry.path)
        new = bits(recording)
        assert not new.copies(known[entry.subject]), entry.written
        assert not new.loops(), entry.written
        known[entry.subject].append(new.digest())
        copy = turned(resampled(cut(recording, 0.43, recording.duration_s - 0.3), 64), random)
        copy = noisy(scaled(copy, size=0.96, time=1.02), random)
        assert bits(copy).copies(known[entry.subject]), entry.written


def test_a_noisy_sensor_has_a_lower_threshold_that_new_walks_stay_well_under(real_data):
    entries = read_manifest(real_data / "corpora/angles-kinect/manifest.csv").entries[:20]
    walks = [bits(read_recording(entry.path)) for entry in entries]
    for new in walks:
        assert new.threshold < 0.9 * new.rule.threshold(new.reliable_bits)
        others = [walk.digest() for walk in walks if walk is not new]
        assert not replace(new, threshold=0.8 * new.threshold).copies(others)
