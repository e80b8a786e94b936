"""Operations that need no gallery."""

from __future__ import annotations

from dataclasses import replace

from gaitprint._api.inputs import Source
from gaitprint._api.results import Inspection, Phases, Plugin
from gaitprint._engine.operations.operation import Operations
from gaitprint._phases import find_phases
from gaitprint._walking import find_walk, inspect_recording
from gaitprint.plugin import ReadOptions


class InspectOperations(Operations):
    """Looking at a recording, and at the installed plugins."""

    def inspect(self, source: Source, *, options: ReadOptions | None = None) -> Inspection:
        with self._audited("inspect") as operation:
            (reading,) = operation.read([source], options)
            return inspect_recording(reading.sensor, reading.recording)

    def find_phases(self, source: Source, *, options: ReadOptions | None = None) -> Phases:
        with self._audited("find_phases") as operation:
            (reading,) = operation.read([source], options)
            phases = find_phases(find_walk(reading.recording), self._workspace.registry)
            return replace(phases, warnings=(*reading.recording.warnings, *phases.warnings))

    def list_plugins(self) -> tuple[Plugin, ...]:
        with self._audited("list_plugins"):
            return self._workspace.registry.describe()
