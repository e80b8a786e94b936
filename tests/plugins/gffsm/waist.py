"""A simulated waist accelerometer whose heel strikes and toe-offs are known exactly."""

import numpy as np
from scipy.spatial.transform import Rotation

from gaitprint.plugin import Event, LabelledWalk, Walk
from gaitprint_gffsm._scheme import FourStates

CHANNELS = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")
CYCLE = (
    (0.0, "heel_strike", "right"),
    (0.12, "toe_off", "left"),
    (0.5, "heel_strike", "left"),
    (0.62, "toe_off", "right"),
)


def waist_walk(seed=0, *, strides=12, stride_s=1.1, lag=0.0, gravity=9.81):
    """Return a walk, with the sensor turned at random, and its events.

    `lag` delays the vertical beat by a share of the stride, which makes another person.
    """
    random = np.random.default_rng(seed)
    time_s = np.arange(round(strides * stride_s * 100)) / 100
    first_s = random.uniform(0, stride_s)
    angle = 2 * np.pi * (time_s - first_s) / stride_s
    braking = angle - 2 * np.pi * 0.04 / stride_s
    forward = -1.5 * np.sin(2 * braking) - 0.6 * np.sin(4 * braking)
    left = 0.8 * np.sin(angle) - 0.3 * np.sin(3 * angle)
    up = gravity + 2.5 * np.cos(2 * (angle - 2 * np.pi * (0.05 + lag)))
    body = np.column_stack([forward, left, up]) + random.normal(0, 0.1, (len(time_s), 3))
    edges = np.rint(np.arange(strides + 1) * stride_s * 100).astype(np.int64)
    walk = Walk(
        channels=CHANNELS,
        samples=Rotation.random(random_state=seed).apply(body),
        rate_hz=100.0,
        bouts=np.array([[0, len(time_s)]]),
        strides=np.column_stack([edges[:-1], edges[1:]]),
    )
    events = [
        Event(first_s + (stride + share) * stride_s, name, side)
        for stride in range(-1, strides)
        for share, name, side in CYCLE
    ]
    return walk, [event for event in events if 0 <= event.time_s < time_s[-1]]


def labelled(seed=0, **gait):
    walk, events = waist_walk(seed, **gait)
    return LabelledWalk(walk, FourStates().targets(walk, events))


def write_files(folder, name, seed=0, **gait):
    """Write walks/NAME.csv and events/NAME.csv, and return their paths."""
    walk, events = waist_walk(seed, **gait)
    paths = [folder / kind / f"{name}.csv" for kind in ("walks", "events")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
    table, header = np.column_stack([walk.time_s, walk.samples]), ",".join(["time_s", *CHANNELS])
    np.savetxt(paths[0], table, fmt="%.3f", delimiter=",", header=header, comments="")
    rows = [f"{time_s:.3f},{event},{side}\n" for time_s, event, side in events]
    paths[1].write_text("time_s,event,side\n" + "".join(rows))
    return paths
