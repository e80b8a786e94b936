"""Search a motion for walking, in rounds.

One template stride describes one pace and one position of the sensor. In daily life both change
without a pause, so what a template leaves unexplained is searched again, with a new template.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gaitprint._walking.cycles import Gait, follow_gait
from gaitprint._walking.motion import MOTION_RATE_HZ, Criteria, Motion, without_drift
from gaitprint._walking.rhythm import find_episodes
from gaitprint._walking.series import Mask

_MOST_ROUNDS = 8
# Beside a bout, a shorter stretch is a start, a stop or a turn.
_SHORTEST_BESIDE_BOUT = round(10 * MOTION_RATE_HZ)
_SHORTEST_BESIDE_TEMPLATE = round(4 * MOTION_RATE_HZ)
# Each further round is a further chance for random movement to pass.
_LATER_ROUNDS = Criteria(cycles=4.0, evidence=3.0)


@dataclass
class Findings:
    """What a search found.

    Attributes:
        walking: The gaits that meet the motion's criteria.
        rejected: The gaits of the first round that do not.
        rhythmic: Whether any part of the motion has a rhythm.
    """

    walking: list[Gait] = field(default_factory=list)
    rejected: list[Gait] = field(default_factory=list)
    rhythmic: bool = False


def search(motion: Motion, recorded: Mask, plausible: Mask) -> Findings:
    """Find the gaits in a motion. Their bouts hold only recorded and plausible samples."""
    findings = Findings()
    stretches, criteria = [(0, len(recorded))], motion.criteria
    for round_number in range(_MOST_ROUNDS):
        episodes = [
            episode.shifted(start)
            for start, stop in stretches
            for episode in find_episodes(
                without_drift(motion.values[start:stop]) * recorded[start:stop, None],
                whitened=motion.whitened,
            )
        ]
        findings.rhythmic |= bool(episodes)
        stretches = []
        for episode in episodes:
            gait, template = follow_gait(motion, recorded, plausible, episode)
            if gait and gait.meets(criteria):
                findings.walking.append(gait)
                explained = [(bout[0], bout[-1] + 1) for bout in gait.bouts]
                shortest = _SHORTEST_BESIDE_BOUT
            else:
                if gait and round_number == 0:
                    findings.rejected.append(gait)
                explained = [(template, template + 2 * episode.period)]
                shortest = _SHORTEST_BESIDE_TEMPLATE
            bounds = np.ceil([episode.start, *np.ravel(explained), episode.stop]).astype(np.int64)
            stretches += [(a, b) for a, b in bounds.reshape(-1, 2).tolist() if b - a >= shortest]
        if not stretches:
            break
        criteria = Criteria(
            max(criteria.cycles, _LATER_ROUNDS.cycles),
            max(criteria.evidence, _LATER_ROUNDS.evidence),
        )
    return findings
