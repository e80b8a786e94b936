"""The kinds of channel that a skeleton has, beside the built-in joint angles."""

from __future__ import annotations

from gaitprint.plugin import ChannelKind, Recording
from gaitprint_skeleton._joints import JOINTS, METRES, PIXELS, SIDES


def _derive(recording: Recording) -> Recording:
    from gaitprint_skeleton._recording import complete

    return complete(recording)


def _positions(name: str, suffix: str, unit: str) -> ChannelKind:
    return ChannelKind(
        name=name,
        names=tuple(f"{joint}_{axis}{suffix}" for joint in JOINTS for axis in "xyz"),
        suffix=suffix,
        unit=unit,
        is_vector=True,
        finds_strides=False,
        is_special=True,
        derive=_derive,
    )


KINDS = [
    _positions("joint position", METRES, "m"),
    _positions("image position", PIXELS, "px"),
    # The angle of the line from hip to ankle shows the strides where the knees are badly tracked.
    ChannelKind(
        name="leg swing",
        names=tuple(f"swing_{side}_deg" for side in SIDES),
        suffix="_deg",
        unit="deg",
        plausible=(-180.0, 180.0),
        min_walking_rms=3.0,
        is_special=True,
    ),
]
