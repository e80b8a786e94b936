"""From the models' raw distances to scores and decisions. Pure functions over arrays."""

from gaitprint._matching.calibration import MIN_COHORT, Verdict
from gaitprint._matching.cohort import COHORT_SIZE, Memo, Person, Stacks, stack
from gaitprint._matching.matcher import FORMAT, Matcher, Probe

__all__ = [
    "COHORT_SIZE",
    "FORMAT",
    "MIN_COHORT",
    "Matcher",
    "Memo",
    "Person",
    "Probe",
    "Stacks",
    "Verdict",
    "stack",
]
