"""Force as a kind of channel."""

from __future__ import annotations

import itertools

import numpy as np

from gaitprint.plugin import ChannelKind, Recording

SIDES = ("left", "right")
REGIONS = ("heel", "toe")


def _with_regions(recording: Recording) -> Recording:
    """Copy any heel or toe contact that is part of the foot's force, so that models get it."""
    channels = dict(recording.channels)
    for region, side in itertools.product(REGIONS, SIDES):
        part, whole = channels.get(f"{region}_{side}"), channels.get(f"force_{side}_n")
        if part is None or whole is None:
            continue
        # A switch, or a pressure on a scale of its own, is far smaller or larger than the force.
        if 0.02 * whole.max() < part.max() and np.mean(part > whole + 0.1 * whole.max()) < 0.02:
            channels.setdefault(f"force_{region}_{side}_n", part)
    return Recording(recording.time_s, channels, warnings=recording.warnings)


FORCE = ChannelKind(
    name="force",
    names=tuple(f"force_{part}{side}_n" for side in SIDES for part in ("", "heel_", "toe_")),
    suffix="_n",
    unit="N",
    scales={"N": 1.0, "kN": 1000.0, "kgf": 9.80665, "lbf": 4.44822},
    plausible=(0.0, 5000.0),
    max_magnitude=9000.0,
    min_walking_rms=20.0,
    derive=_with_regions,
)
