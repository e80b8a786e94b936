"""Gait phases, whatever the scheme: labels, trained models, their comparison and the page."""

from gaitprint._phases.finding import find_phases

__all__ = ["find_phases"]
