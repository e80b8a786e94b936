"""Markers on a leg whose angles are known."""

import numpy as np

from gaitprint.plugin import Recording
from tests.plugins.cyclogram.loops import leg, phases

THIGH, KNEE = (leg(phases(6)) - [0, 5]).T
ANKLE = 12 * np.sin(phases(6))
TIME_S = np.arange(600) / 100


def stick_figure():
    """Markers of a leg that walks along x, with z up."""

    def along(angle_deg):
        angle = np.radians(angle_deg)
        return np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])

    hip = np.outer(TIME_S, [1.2, 0, 0]) + np.array([0, 0.1, 0.9])
    knee = hip + 0.42 * along(THIGH)
    ankle = knee + 0.4 * along(THIGH - KNEE)
    toe = ankle + 0.15 * along(THIGH - KNEE + 90 + ANKLE)
    pelvis = hip + np.array([0.07, 0.02, 0.08])
    return {"pelvis": pelvis, "hip": hip, "knee": knee, "ankle": ankle, "toe": toe}


def table(heading="{name}_left_{axis}", axes="xyz", clock=True):
    columns = {"time_s": TIME_S} if clock else {}
    for name, positions in stick_figure().items():
        for axis in axes:
            columns[heading.format(name=name, axis=axis)] = positions[:, "xyz".index(axis)]
    rows = zip(*columns.values(), strict=True)
    return [",".join(columns), *(",".join(f"{value:.6f}" for value in row) for row in rows)]


def examples():
    """Return files of markers, each with the recording that it holds."""
    angles = {"thigh": THIGH, "knee": KNEE, "hip": THIGH, "ankle": ANKLE}
    return [
        (
            "\n".join([*table(f"{{name}}_{side}_{{axis}}"), ""]).encode(),
            Recording(TIME_S, {f"{joint}_{side}_deg": angle for joint, angle in angles.items()}),
        )
        for side in ("left", "right")
    ]
