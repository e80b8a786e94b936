"""The engine, assembled from its operations."""

from __future__ import annotations

import os

from gaitprint._engine.operations.admin import AdminOperations
from gaitprint._engine.operations.bulk_enrol import BulkEnrolOperations
from gaitprint._engine.operations.calibration import CalibrationOperations
from gaitprint._engine.operations.compare import CompareOperations
from gaitprint._engine.operations.enrol import EnrolOperations
from gaitprint._engine.operations.galleries import GalleryOperations
from gaitprint._engine.operations.history import HistoryOperations
from gaitprint._engine.operations.identify import IdentifyOperations
from gaitprint._engine.operations.inspect import InspectOperations
from gaitprint._engine.operations.live import LiveOperations
from gaitprint._engine.operations.rebuild import RebuildOperations
from gaitprint._engine.operations.signals import SignalOperations
from gaitprint._engine.operations.subjects import SubjectOperations
from gaitprint._engine.operations.verify import VerifyOperations
from gaitprint._engine.workspace import Workspace
from gaitprint._settings import load_settings


class Engine(
    IdentifyOperations,
    VerifyOperations,
    LiveOperations,
    EnrolOperations,
    BulkEnrolOperations,
    SubjectOperations,
    GalleryOperations,
    RebuildOperations,
    CompareOperations,
    InspectOperations,
    SignalOperations,
    CalibrationOperations,
    HistoryOperations,
):
    """Runs the operations of `Service` on a store, in this process.

    The store is opened, and created if need be, by the first operation that needs it. Several
    engines, in any processes, may share a store. Close the engine, or use it in a `with` block.

    Args:
        home: The folder of the store. By default, that of the `home` setting.
        config: A TOML file of settings.
        **settings: Any setting of docs/reference/settings.md. These override the environment,
            which overrides `config`.

    Raises:
        InputError: A setting is unknown or invalid, or `config` cannot be read.
    """

    def __init__(
        self,
        home: str | os.PathLike[str] | None = None,
        *,
        config: str | os.PathLike[str] | None = None,
        **settings: object,
    ) -> None:
        self._workspace = Workspace(load_settings(config, home=home, **settings))

    def close(self) -> None:
        self._workspace.close()


class AdminEngine(Engine, AdminOperations):
    """The engine of the server and the command line. What it adds to `Engine` is not public."""
