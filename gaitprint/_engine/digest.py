"""The short hash behind request fingerprints, page tokens and the names of derived data."""

from __future__ import annotations

import hashlib


def digest(*parts: object) -> str:
    """Hash plain values by their `repr`. The result is stored, so it must never change."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
