"""The engine: where reading, the models, matching and the store meet.

Each layer imports only those below it:

- `operations`: the methods of `Service`, one module for each kind of request.
- `search`: from a probe to ranked candidates and a decision.
- `workspace`: the state that an engine's operations share.
- `cache`: what is held in memory of each gallery.
- `execution`: threads, worker processes and Dask.
- `intake`, `models`: from sources to walks, and from walks to templates.
"""

from gaitprint._engine.engine import AdminEngine, Engine

__all__ = ["AdminEngine", "Engine"]
