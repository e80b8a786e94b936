"""Where reading, models, matching and the store meet. `Engine` is the way in."""

from gaitprint._engine.administration import AdminEngine
from gaitprint._engine.engine import Engine

__all__ = ["AdminEngine", "Engine"]
