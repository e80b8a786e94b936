"""From the models' templates to scores and decisions. Pure functions over arrays.

`matcher` strings the steps together: `comparers` or `vectors`, `score_norm`, `fusion`,
`calibration` and `decision`. `learning` makes a matcher from a cohort, and `simhash` serves the
shortlist of a large gallery.
"""

from gaitprint._matching.cohort import Person, Stacks, channels_for, walks_for
from gaitprint._matching.comparers import Probe, blaming
from gaitprint._matching.decision import MIN_COHORT
from gaitprint._matching.fusion import OTHER_PACE
from gaitprint._matching.learning import learn_matcher
from gaitprint._matching.matcher import FORMAT, Matcher
from gaitprint._matching.simhash import Hashes, hamming_distances
from gaitprint._matching.vectors import stride_of
from gaitprint.plugin._arrays import stack

__all__ = [
    "FORMAT",
    "MIN_COHORT",
    "OTHER_PACE",
    "Hashes",
    "Matcher",
    "Person",
    "Probe",
    "Stacks",
    "blaming",
    "channels_for",
    "hamming_distances",
    "learn_matcher",
    "stack",
    "stride_of",
    "walks_for",
]
