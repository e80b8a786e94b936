"""The tolerant table reader. A sensor for a table subclasses `TableSensor` and lists `Profile`s."""

from gaitprint.tables._profile import Profile
from gaitprint.tables._sensor import TableSensor

__all__ = ["Profile", "TableSensor"]
