"""Errors that several layers of the engine raise."""

from __future__ import annotations

from gaitprint.plugin import StateError


def gallery_empty(gallery: str) -> StateError:
    """Return the error for a gallery with nobody to search."""
    return StateError(
        f"the gallery {gallery!r} is empty, or all consent in it has expired; enrol somebody first",
        code="GALLERY_EMPTY",
    )


def walks_lost() -> StateError:
    """Return the error for subjects whom a repair has left with no walks."""
    return StateError(
        "the kept walks were lost with a damaged file; enrol them again, or restore a backup",
        code="WALKS_LOST",
    )
