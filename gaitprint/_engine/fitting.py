"""Where templates are fitted: here, in turn with other fits, or on the cluster."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint._engine.threads import CORES
from gaitprint._engine.workspace import Workspace
from gaitprint._store import ModelSpec
from gaitprint.plugin import Arrays, Walk


def fit(
    workspace: Workspace, specs: Sequence[ModelSpec], walks: Sequence[Walk], *, bulk: bool = False
) -> dict[str, Arrays]:
    """Make one person's templates, by model name. `bulk` work goes to the cluster."""
    if bulk and workspace.cluster:
        return workspace.cluster.fit(specs, walks)
    with workspace.pacer.fitting():
        return workspace.models.fit(specs, walks)


def bulk_threads(workspace: Workspace) -> int:
    """Say how many fits at a time keep every core busy."""
    return max(CORES, len(workspace.cluster.slots())) if workspace.cluster else CORES
