"""Finds the channels that belong together."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint.plugin._channels import ACCELERATION


def accelerometers(channels: Sequence[str]) -> dict[str, list[int]]:
    """Find the three-axis accelerometers among some channels.

    Args:
        channels: The name of each column.

    Returns:
        The x, y and z columns of each accelerometer, by the prefix of its channels' names.

    Examples:
        >>> accelerometers(["knee_left_deg", "acc_x_mps2", "acc_y_mps2", "acc_z_mps2"])
        {'acc_': [1, 2, 3]}
    """
    vectors = ACCELERATION.vectors(channels)
    return {prefix: [channels.index(name) for name in axes] for prefix, axes in vectors.items()}
