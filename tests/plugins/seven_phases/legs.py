"""A simulated leg whose events are known."""

import dataclasses

import numpy as np

from gaitprint.plugin import LabelledWalk, Walk
from gaitprint_seven_phases._scheme import SevenPhases

SCHEME = SevenPhases()
STARTS = (0.0, 0.02, 0.14, 0.32, 0.60, 0.72, 0.85)
"""Where each phase starts, as a share of the stride."""


def leg_walk(lengths=(100, 120, 110, 95, 125, 105), side="right"):
    """Whole strides of these lengths, between two that the recording cuts short."""
    place = np.concatenate([np.arange(length) / length for length in (100, *lengths, 100)])[50:-50]
    knee = np.interp(place, [0, 0.14, 0.4, 0.72, 0.98, 1], [3, 18, 3, 63, 3, 3])
    heel, toe = place < 0.32, (place >= 0.1) & (place < 0.6)
    contacts = 50 + np.cumsum([0, *lengths])
    return Walk(
        channels=(f"knee_{side}_deg", f"heel_{side}", f"toe_{side}"),
        samples=np.column_stack([knee, heel, toe]),
        rate_hz=100.0,
        bouts=np.array([[0, len(place)]]),
        strides=np.column_stack([contacts[:-1], contacts[1:]]),
        start_s=3.0,
    )


def changed(walk, column, change):
    samples = walk.samples.copy()
    samples[:, column] = change(samples[:, column])
    return dataclasses.replace(walk, samples=samples)


def labelled(walk):
    return LabelledWalk(walk, SCHEME.targets(walk, SCHEME.propose(walk)))
