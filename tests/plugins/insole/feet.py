"""Simulated force under the feet."""

import numpy as np

from gaitprint import Recording


def forces(person=0, walk=0, seconds=12):
    traits, chance = np.random.default_rng(person), np.random.default_rng([person, walk, 1])
    weight_n, stride_s, stance, dip = traits.uniform([550, 1, 0.58, 0.1], [950, 1.25, 0.66, 0.35])
    time_s = np.arange(seconds * 100) / 100
    cycles = time_s / (stride_s * chance.normal(1, 0.01)) + chance.random()
    channels = {}
    for side, lag in (("left", 0), ("right", 0.5)):
        share = np.minimum((cycles + lag) % 1 / stance, 1)
        force = weight_n * (np.sin(np.pi * share) + dip * np.sin(3 * np.pi * share))
        force = np.abs(force * chance.normal(1, 0.02, len(time_s))).round(1)
        channels[f"force_{side}_n"] = force
        channels[f"heel_{side}"] = (force * (1 - share) ** 2).round(1)
        channels[f"toe_{side}"] = (force * share**2).round(1)
    return Recording(time_s, channels)


def table(recording, headings=None, scale=1):
    rows = np.column_stack([recording.time_s, *(scale * v for v in recording.channels.values())])
    lines = [headings or ",".join(["time_s", *recording.channels])]
    return "\n".join([*lines, *(",".join(f"{v:.8g}" for v in row) for row in rows), ""]).encode()
