"""The numerical methods that models share. Importing them loads NumPy alone.

Time runs down the first axis of every array.
"""

from gaitprint.numerics._channels import accelerometers
from gaitprint.numerics._compiling import compiled
from gaitprint.numerics._filters import detrend, low_pass
from gaitprint.numerics._network import Network
from gaitprint.numerics._orientation import body_axes, has_gravity
from gaitprint.numerics._regression import lagged, least_squares, levenberg_marquardt

__all__ = [
    "Network",
    "accelerometers",
    "body_axes",
    "compiled",
    "detrend",
    "has_gravity",
    "lagged",
    "least_squares",
    "levenberg_marquardt",
    "low_pass",
]
