"""Sensors for the files that wearable loggers write: Axivity, ActiGraph and GENEActiv."""

GAITPRINT_API = 1
