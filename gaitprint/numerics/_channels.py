"""Finds the channels that belong together."""

from __future__ import annotations

from collections.abc import Sequence


def accelerometers(channels: Sequence[str]) -> dict[str, list[int]]:
    """Return the x, y and z columns of each three-axis accelerometer, by its channels' prefix."""
    prefixes = [name.removesuffix("x_mps2") for name in channels if name.endswith("_x_mps2")]
    return {
        prefix: [channels.index(f"{prefix}{axis}_mps2") for axis in "xyz"]
        for prefix in prefixes
        if all(f"{prefix}{axis}_mps2" in channels for axis in "xyz")
    }
