"""Gait phases for any scheme: labels, trained models, cross-validation and the labelling page."""

from gaitprint._phases.finding import find_phases

__all__ = ["find_phases"]
