"""Recognise people by how they walk.

`Engine` works on a store in this process, and `Client` on a server; both are a `Service`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from gaitprint._api.inputs import Consent, EnrolItem
    from gaitprint._api.results import (
        AuditEntry,
        AuditPage,
        Calibration,
        Candidate,
        ChannelDeparture,
        ChannelFit,
        CrossRow,
        DecisionEntry,
        DecisionPage,
        Departure,
        Duplicate,
        Enrolment,
        EnrolOutcome,
        Failure,
        Gallery,
        GalleryModel,
        Identification,
        Inspection,
        KeptWalk,
        Phases,
        PhaseSpan,
        Plugin,
        Prediction,
        Rebuild,
        Signal,
        Span,
        StrideTimes,
        Subject,
        SubjectPage,
        Trace,
        Verification,
    )
    from gaitprint._api.service import Service
    from gaitprint._engine import Engine
    from gaitprint._notebook import find_walk, read_recording
    from gaitprint._rpc.client import Client
    from gaitprint.plugin import (
        AccessError,
        AlreadyExistsError,
        CancelledError,
        GaitprintError,
        InputError,
        LimitError,
        NotFoundError,
        PluginError,
        ReadOptions,
        Recording,
        StateError,
        StoreError,
        UnavailableError,
        UnusableWalkError,
    )

__all__ = [
    "AccessError",
    "AlreadyExistsError",
    "AuditEntry",
    "AuditPage",
    "Calibration",
    "CancelledError",
    "Candidate",
    "ChannelDeparture",
    "ChannelFit",
    "Client",
    "Consent",
    "CrossRow",
    "DecisionEntry",
    "DecisionPage",
    "Departure",
    "Duplicate",
    "Engine",
    "EnrolItem",
    "EnrolOutcome",
    "Enrolment",
    "Failure",
    "GaitprintError",
    "Gallery",
    "GalleryModel",
    "Identification",
    "InputError",
    "Inspection",
    "KeptWalk",
    "LimitError",
    "NotFoundError",
    "PhaseSpan",
    "Phases",
    "Plugin",
    "PluginError",
    "Prediction",
    "ReadOptions",
    "Rebuild",
    "Recording",
    "Service",
    "Signal",
    "Span",
    "StateError",
    "StoreError",
    "StrideTimes",
    "Subject",
    "SubjectPage",
    "Trace",
    "UnavailableError",
    "UnusableWalkError",
    "Verification",
    "find_walk",
    "read_recording",
]

# Searched in order, lightest first, so that a client never imports the engine.
_HOMES = ("plugin", "_api.inputs", "_api.results", "_api.service")
_HEAVY_HOMES = {
    "Client": "_rpc.client",
    "Engine": "_engine",
    "find_walk": "_notebook",
    "read_recording": "_notebook",
}


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in (_HEAVY_HOMES[name],) if name in _HEAVY_HOMES else _HOMES:
            if found := getattr(_import_module(f"{__name__}.{home}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
