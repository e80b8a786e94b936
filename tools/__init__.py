"""Tools for working on gaitprint. They are not part of the wheel."""
