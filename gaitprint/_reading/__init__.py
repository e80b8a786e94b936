"""From a file to a `Recording`, through whichever sensor knows it, and back to a table."""

from gaitprint._reading.checks import check_samples, unit_doubt
from gaitprint._reading.kinds import derive_channels
from gaitprint._reading.read import read_recording
from gaitprint._reading.write import write_table

__all__ = ["check_samples", "derive_channels", "read_recording", "unit_doubt", "write_table"]
