"""What reading does for the kinds of channel that plugins declare."""

from __future__ import annotations

from gaitprint._registry import Registry, blaming
from gaitprint.plugin import Recording, kind_of
from gaitprint.tables import TableSensor
from gaitprint.tables._fit import ANY_TABLE, canonical_headings


class CanonicalTable(TableSensor):
    """Reads what `convert` wrote of channels whose own sensor reads no tables."""

    name = "table"
    profiles = (ANY_TABLE,)

    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    def recognise(self, head: bytes) -> float:
        """Claim a table with a plugin's kind, or only optional ones, if no sensor knows it."""
        channels = canonical_headings(head)
        is_optional = bool(channels) and all(kind_of(name).is_optional for name in channels)
        return 0.5 if is_optional or self._registry.kinds_among(channels) else 0.0


def derive_channels(recording: Recording, registry: Registry) -> Recording:
    """Let each kind of channel in a recording complete it.

    Raises:
        InputError: A kind finds the recording unusable.
        PluginError: Its `derive` broke the contract.
    """
    for kind in registry.kinds_among(recording.channels):
        if kind.derive:
            with blaming(f"the kind of channel {kind.name!r}"):
                derived = kind.derive(recording)
                warnings = tuple(dict.fromkeys([*recording.warnings, *derived.warnings]))
                if warnings != derived.warnings:
                    derived = Recording(derived.time_s, derived.channels, warnings=warnings)
            recording = derived
    return recording
