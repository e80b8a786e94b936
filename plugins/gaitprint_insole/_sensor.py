"""The `insole` sensor."""

from __future__ import annotations

from dataclasses import dataclass

from gaitprint.tables import Profile, TableSensor
from gaitprint_insole._force import SIDES

_HEADINGS = {
    "force_{}_n": "(?:total|foot|vertical)?(?:force|load)(?:total)?|v?grf",
    "force_heel_{}_n": "heel(?:force|load)|(?:force|load)heel",
    "force_toe_{}_n": "(?:toe|forefoot)(?:force|load)|(?:force|load)(?:toe|forefoot)",
    "heel_{}": "heel",
    "toe_{}": "toe|forefoot",
}


@dataclass(frozen=True)
class InsoleSensor(TableSensor):
    """The force under one foot or both, and perhaps under each heel and toe."""

    name = "insole"
    profiles = (
        Profile(
            name="an insole",
            columns={
                channel.format(
                    side
                ): f"(?:{side}|{side[0]})(?:{words})|(?:{words})(?:{side}|{side[0]})"
                for channel, words in _HEADINGS.items()
                for side in SIDES
            },
            unit="N",
        ),
    )
