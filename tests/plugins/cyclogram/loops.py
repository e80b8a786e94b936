"""Walks whose angles are known functions of the stride's phase."""

import numpy as np

from gaitprint.plugin import Walk
from gaitprint_cyclogram._diagrams import Diagram

HIP_KNEE = Diagram("hip_right_deg", "knee_right_deg")


def phases(strides=1, length=100, start=0.0):
    return start + 2 * np.pi * np.arange(strides * length) / length


def ellipse(major, minor, inclination_deg, phase):
    turn = np.exp(1j * np.radians(inclination_deg))
    points = (major * np.cos(phase) + 1j * minor * np.sin(phase)) * turn + (10 + 25j)
    return np.column_stack([points.real, points.imag])


def leg(phase):
    """A hip, and a knee that bends twice a stride."""
    knee = 25 + 20 * np.cos(phase + 1.2) + 14 * np.cos(2 * phase + 2.2) + 3 * np.cos(3 * phase)
    return np.column_stack([10 + 20 * np.cos(phase) + 3 * np.sin(2 * phase), knee])


def walk_of(samples, length=100, channels=HIP_KNEE):
    edges = np.arange(0, len(samples) + 1, length)
    return Walk(
        channels=tuple(channels),
        samples=samples,
        rate_hz=100.0,
        bouts=np.array([[0, len(samples)]]),
        strides=np.column_stack([edges[:-1], edges[1:]]),
    )
