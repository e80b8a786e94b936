"""What the tests of sensors and of models share."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import numpy as np

from gaitprint._engine import AdminEngine
from gaitprint._registry import Registry, settings_of
from gaitprint.plugin import Arrays, IdentityModel, InputError, LimitError, Sensor

_Input = TypeVar("_Input")

_THREADS = 4
_ROUNDS = 3


def are_same(one: Arrays, other: Arrays) -> bool:
    """Say whether named arrays are exactly equal."""
    return one.keys() == other.keys() and all(np.array_equal(one[k], other[k]) for k in one)


@cache
def declare_kinds() -> None:
    """Make the installed plugins' kinds of channel known, as any engine would."""
    Registry()


def stored_settings(part: Sensor | IdentityModel) -> dict[str, Any]:
    """Return a part's settings as they come back from a gallery or a file of settings."""
    return dict(json.loads(json.dumps(settings_of(part))))


def check_registered(part: Sensor | IdentityModel) -> str:
    """Check that an engine would make this very part, and return its plugin's name."""
    registry = Registry()
    is_sensor = isinstance(part, Sensor)
    owners = [
        plugin
        for plugin in registry.describe()
        if part.name in (plugin.sensors if is_sensor else plugin.identity_models)
    ]
    assert owners, f"no plugin registers {part.name}; install it, and see `gaitprint plugins`"
    assert not owners[0].error, owners[0].error
    parts = registry.sensors if is_sensor else registry.identity_models
    remade = parts.create(part.name, stored_settings(part))
    assert (type(remade), settings_of(remade)) == (type(part), settings_of(part)), (
        f"its name and settings give {remade!r}; register this class, with settings that JSON holds"
    )
    return owners[0].name


def check_in_threads(work: Callable[[_Input], Arrays], inputs: Sequence[_Input]) -> None:
    """Check that work on several inputs at once gives what it gives on each alone."""
    alone = [{name: np.copy(array) for name, array in work(one).items()} for one in inputs]
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(_THREADS) as pool:
            together = list(pool.map(work, [*inputs] * _ROUNDS))
    finally:
        sys.setswitchinterval(interval_s)
    assert all(map(are_same, together, alone * _ROUNDS)), (
        "results change when threads share the instance; keep no state between calls"
    )


@contextmanager
def may_refuse(what: str) -> Iterator[None]:
    """Let a proper refusal of `what` end the block, and fail on any other exception."""
    try:
        yield
    except (InputError, LimitError) as error:
        if len(error.message.splitlines()) != 1:
            raise AssertionError(f"the refusal of {what} is not one line") from error
    except AssertionError:
        raise
    except Exception as error:
        raise AssertionError(f"{what} raised {error!r}; raise InputError instead") from error


def private_engine(home: Path, **settings: Any) -> AdminEngine:
    """Open a store in `home`, whatever catalog, lake or cluster the environment names."""
    others = {k: v for k, v in os.environ.items() if not k.upper().startswith("GAITPRINT_")}
    with mock.patch.dict(os.environ, others, clear=True):
        return AdminEngine(home, **settings)
