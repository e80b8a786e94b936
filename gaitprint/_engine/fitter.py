"""A helper process that fits templates, and the handle by which its parent talks to it.

It is a fresh interpreter that runs this module. So nothing is forked, the caller's script needs no
`__main__` guard, and the helper ends with its pipe, however the parent ends.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from gaitprint._engine.models import Models
from gaitprint._registry import Registry
from gaitprint._store import ModelSpec
from gaitprint.plugin import Arrays, GaitprintError, Walk

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Fitter:
    """One helper process. It serves one thread at a time."""

    def __init__(self, plugins: Sequence[str] | None) -> None:
        self._plugins = plugins
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )

    def fit(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> dict[str, Arrays] | None:
        """Return one person's templates, or None if the helper fails in any way."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        try:
            pickle.dump((self._plugins, specs, walks), requests)
            requests.flush()
            templates: dict[str, Arrays] | None = pickle.load(answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None
        return templates

    def close(self) -> None:
        """End the process, and with it what it holds."""
        with suppress(OSError), self._process:
            self._process.kill()


def serve() -> None:
    """Answer the parent until it goes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin prints must not reach the pipe
    models = None
    while True:
        plugins, specs, walks = pickle.load(sys.stdin.buffer)
        models = models or Models(Registry(allow=plugins))
        try:
            pickle.dump(models.fit(specs, walks), answers)
        except GaitprintError:
            pickle.dump(None, answers)
        answers.flush()
