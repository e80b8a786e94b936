"""Measures recognition on a manifest of walks, by the conventions of ISO/IEC 19795."""
