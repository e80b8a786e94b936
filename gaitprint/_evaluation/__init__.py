"""Measures recognition on a manifest of walks, with the habits of ISO/IEC 19795."""
