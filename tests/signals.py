"""Recordings made from other recordings: joined, cut, looped and disguised."""

import numpy as np
from scipy.spatial.transform import Rotation

from gaitprint import Recording
from gaitprint.plugin._channels import ACCELERATION, ANGLE, ANGULAR_RATE

NOISE = {ACCELERATION: 0.1, ANGLE: 0.5}


def joined(*recordings):
    """Play recordings end to end, from the time 0."""
    times, start_s = [], 0.0
    for recording in recordings:
        times.append(recording.time_s - recording.time_s[0] + start_s)
        start_s = times[-1][-1] + 1 / recording.rate_hz
    names = recordings[0].channels
    channels = {name: np.concatenate([r.channels[name] for r in recordings]) for name in names}
    return Recording(np.concatenate(times), channels)


def cut(recording, start_s, end_s):
    time_s = recording.time_s - recording.time_s[0]
    kept = (start_s <= time_s) & (time_s < end_s)
    return Recording(time_s[kept], {name: v[kept] for name, v in recording.channels.items()})


def resampled(recording, rate_hz):
    """Interpolate by straight lines, with no filter against aliasing."""
    old_s = recording.time_s
    time_s = np.arange(old_s[0] + 0.003, old_s[-1], 1 / rate_hz)
    return Recording(
        time_s, {n: np.interp(time_s, old_s, v) for n, v in recording.channels.items()}
    )


def turned(recording, random):
    """Rotate the vectors, and offset the angles, as remounting a sensor would."""
    channels, rotation = dict(recording.channels), Rotation.random(random_state=random).as_matrix()
    for axes in [
        *ACCELERATION.vectors(channels).values(),
        *ANGULAR_RATE.vectors(channels).values(),
    ]:
        channels.update(zip(axes, rotation @ [channels[name] for name in axes], strict=True))
    for name in ANGLE.among(channels):
        channels[name] = channels[name] + random.normal(0, 3)
    return Recording(recording.time_s, channels)


def scaled(recording, size=1.0, time=1.0):
    return Recording(time * recording.time_s, {n: size * v for n, v in recording.channels.items()})


def noisy(recording, random):
    channels = dict(recording.channels)
    for kind, sigma in NOISE.items():
        for name in kind.among(channels):
            channels[name] = channels[name] + random.normal(0, sigma, len(recording.time_s))
    return Recording(recording.time_s, channels)


def disguised(recording, seed=0):
    """Cut, resample, turn and scale a recording.

    It gets no noise: that of `noisy` is as large as a simulated angle's variation between strides.
    """
    random = np.random.default_rng(seed)
    copy = resampled(cut(recording, 1.37, recording.duration_s - 0.8), 64)
    return scaled(turned(copy, random), size=1.04, time=1.02)
