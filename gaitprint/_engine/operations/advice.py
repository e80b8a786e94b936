"""Says which recording would most help a subject to be recognised."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import timedelta

from gaitprint._api.results import KeptWalk
from gaitprint._matching import OTHER_PACE

_ENOUGH_STRIDES = 30
# A walk does not say when it was recorded, so the time of its enrolment stands in for that.
_ANOTHER_DAY = timedelta(hours=12)


def advise(walks: Sequence[KeptWalk]) -> tuple[str, ...]:
    """Return what a subject's walks lack, the most useful first."""
    if not walks:
        return ()
    advice = []
    if (strides := sum(walk.strides for walk in walks)) < _ENOUGH_STRIDES:
        advice.append(
            f"add more strides: the subject has {strides}, and {_ENOUGH_STRIDES} or more give a "
            "steadier template"
        )
    times = [walk.create_time for walk in walks]
    if max(times) - min(times) < _ANOTHER_DAY:
        advice.append(
            "add a walk from another day, with the sensor put on afresh"
            + (", if you have not done so" if len(walks) > 1 else "")
        )
    paces = [math.log(walk.stride_s) for walk in walks]
    if max(paces) - min(paces) < OTHER_PACE:
        advice.append("add a walk at another pace, quicker or slower, to be recognised at both")
    return tuple(advice)
