"""Gravity and the body's axes, as a three-axis accelerometer shows them."""

from __future__ import annotations

import math
import statistics

import numpy as np

from gaitprint.plugin import Floats

# In real walks the mean is 9.1 m/s² or more with gravity. Without it, the mean reaches 6.9 m/s² on
# a foot, from the centripetal acceleration of the swing.
_LEAST_GRAVITY_MPS2 = 7.5


def has_gravity(*stretches: Floats) -> bool:
    """Tell whether acceleration includes gravity, from the length of its mean vector.

    Args:
        *stretches: One or more stretches of acceleration in m/s², such as a walk's bouts, each of
            shape (..., 3). The sensor may be turned differently in each; the median decides.

    Returns:
        False if the device removed gravity, as in a phone's "linear acceleration".

    Examples:
        >>> has_gravity(np.array([[0.0, 1.0, 9.0], [0.0, -1.0, 11.0]]))
        True
    """
    lengths = [math.hypot(*_mean(stretch).tolist()) for stretch in stretches]
    return bool(lengths) and statistics.median(lengths) >= _LEAST_GRAVITY_MPS2


def body_axes(
    acceleration: Floats, *, jerk: Floats | None = None, gravity: bool | None = None
) -> Floats:
    """Estimate the body's axes from a walk, however the sensor is turned.

    Up is the direction of the mean acceleration. Without gravity it is the first principal axis,
    signed so that the acceleration along it has a positive skew. Forward follows from the inverted
    pendulum model of walking, in which the body trades height for speed at every step: it is the
    horizontal direction whose acceleration has the greatest covariance with the vertical jerk.

    Args:
        acceleration: Steady walking in m/s², on right-handed axes: (..., 3).
        jerk: The smoothed time derivative of `acceleration`, in the same shape and any unit.
            Without it, the two horizontal axes have an arbitrary heading.
        gravity: Whether `acceleration` includes gravity. By default `has_gravity` decides.

    Returns:
        Unit vectors for up, forward and left, as the rows of a rotation matrix.
        `acceleration @ axes.T` is on the body's axes, and so is a gyroscope turned likewise.
    """
    mean = _mean(acceleration)
    if math.hypot(*mean.tolist()) >= _LEAST_GRAVITY_MPS2 if gravity is None else gravity:
        up = _unit(mean, otherwise=np.array([0.0, 0.0, 1.0]))
    else:
        motion = _rows(acceleration) - mean
        up = np.linalg.eigh(motion.T @ motion)[1][:, -1]
        up *= np.copysign(1, np.mean((motion @ up) ** 3))
    a, b, c = up.tolist()
    # The Householder reflection that swaps the first axis with `up` makes the second horizontal.
    bend = b / (1 + abs(a))
    forward = np.array([-math.copysign(1, a) * b, 1 - bend * b, -bend * c])
    if jerk is not None:
        rise = _rows(jerk) @ up
        covariance = rise @ _rows(acceleration) - rise.sum() * mean
        forward = _unit(covariance - (covariance @ up) * up, otherwise=forward)
    x, y, z = forward.tolist()
    return np.array([[a, b, c], [x, y, z], [b * z - c * y, c * x - a * z, a * y - b * x]])


def _mean(vectors: Floats) -> Floats:
    """Average vectors, several times faster than `mean` does down three columns."""
    rows = _rows(vectors)
    return np.ones(len(rows)) @ rows / len(rows)


def _rows(vectors: Floats) -> Floats:
    return vectors.reshape(-1, vectors.shape[-1])


def _unit(vector: Floats, *, otherwise: Floats) -> Floats:
    length = math.hypot(*vector.tolist())
    return vector / length if length else otherwise
