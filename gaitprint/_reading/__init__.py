"""From a file to a `Recording`, through whichever sensor knows it, and back to a table."""

from gaitprint._reading.read import read_recording
from gaitprint._reading.write import write_table

__all__ = ["read_recording", "write_table"]
