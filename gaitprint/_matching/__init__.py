"""From the models' raw distances to scores and decisions. Pure functions over arrays."""

from gaitprint._matching.calibration import MIN_COHORT, Verdict
from gaitprint._matching.cohort import COHORT_SIZE, Memo, Person, Stacks, stack
from gaitprint._matching.comparers import Probe, blaming
from gaitprint._matching.matcher import FORMAT, Matcher
from gaitprint._matching.sketches import Sketches, likeness

__all__ = [
    "COHORT_SIZE",
    "FORMAT",
    "MIN_COHORT",
    "Matcher",
    "Memo",
    "Person",
    "Probe",
    "Sketches",
    "Stacks",
    "Verdict",
    "blaming",
    "likeness",
    "stack",
]
