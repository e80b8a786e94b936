"""From the models' raw distances to scores and decisions. Pure functions over arrays.

`matcher` strings the steps together: `comparers` (with `wccn`), `score_norm`, `fusion`,
`calibration` and `decision`. `simhash` serves the shortlist of a large gallery.
"""

from gaitprint._matching.cohort import Person, Stacks, stack
from gaitprint._matching.comparers import Probe, blaming
from gaitprint._matching.decision import MIN_COHORT
from gaitprint._matching.matcher import FORMAT, Matcher
from gaitprint._matching.simhash import Hashes, hamming_distances

__all__ = [
    "FORMAT",
    "MIN_COHORT",
    "Hashes",
    "Matcher",
    "Person",
    "Probe",
    "Stacks",
    "blaming",
    "hamming_distances",
    "stack",
]
