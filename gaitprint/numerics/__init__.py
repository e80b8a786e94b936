"""The numerical methods that models share. They need NumPy alone, so importing them is cheap.

Time runs down the first axis of every array.
"""

from gaitprint.numerics._channels import accelerometers
from gaitprint.numerics._filters import detrend, low_pass
from gaitprint.numerics._network import Network
from gaitprint.numerics._regression import lagged, least_squares, levenberg_marquardt

__all__ = [
    "Network",
    "accelerometers",
    "detrend",
    "lagged",
    "least_squares",
    "levenberg_marquardt",
    "low_pass",
]
