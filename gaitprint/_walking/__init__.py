"""From a recording to a walk: resampling, bouts, strides and quality."""

from gaitprint._walking.find import find_walk
from gaitprint._walking.inspection import inspect_recording
from gaitprint._walking.measures import smoothness, symmetry
from gaitprint._walking.plot import plot_walking
from gaitprint._walking.resample import RATE_HZ

__all__ = [
    "RATE_HZ",
    "find_walk",
    "inspect_recording",
    "plot_walking",
    "smoothness",
    "symmetry",
]
