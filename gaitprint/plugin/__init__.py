"""The plugin API: the types that a sensor, a model or a command is written against."""

from gaitprint.plugin._arrays import Arrays
from gaitprint.plugin._channels import ChannelKind, channel_kind, kind_of
from gaitprint.plugin._errors import (
    AccessError,
    AlreadyExistsError,
    CancelledError,
    GaitprintError,
    InputError,
    LimitError,
    NotFoundError,
    PluginError,
    StateError,
    StoreError,
    UnavailableError,
    UnusableWalkError,
)
from gaitprint.plugin._hooks import API_VERSION, hookimpl
from gaitprint.plugin._models import CohortMember, Comparison, IdentityModel
from gaitprint.plugin._phases import Event, LabelledWalk, Phase, PhaseModel, PhaseScheme
from gaitprint.plugin._sensors import Limits, ReadOptions, Sensor
from gaitprint.plugin._signals import Floats, Recording, Walk
from gaitprint.plugin._vector_models import VectorModel
from gaitprint.plugin._whitening.whitening import VectorSection

__all__ = [
    "API_VERSION",
    "AccessError",
    "AlreadyExistsError",
    "Arrays",
    "CancelledError",
    "ChannelKind",
    "CohortMember",
    "Comparison",
    "Event",
    "Floats",
    "GaitprintError",
    "IdentityModel",
    "InputError",
    "LabelledWalk",
    "LimitError",
    "Limits",
    "NotFoundError",
    "Phase",
    "PhaseModel",
    "PhaseScheme",
    "PluginError",
    "ReadOptions",
    "Recording",
    "Sensor",
    "StateError",
    "StoreError",
    "UnavailableError",
    "UnusableWalkError",
    "VectorModel",
    "VectorSection",
    "Walk",
    "channel_kind",
    "hookimpl",
    "kind_of",
]
