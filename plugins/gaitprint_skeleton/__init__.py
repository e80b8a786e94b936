"""Skeletons from pose estimators."""
