"""Named arrays, the form in which templates and everything learnt are stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


def stack(templates: Sequence[Arrays]) -> Arrays:
    """Stack one model's templates along a new first axis."""
    return {name: np.array([template[name] for template in templates]) for name in templates[0]}


def group(arrays: Arrays, name: str) -> dict[str, NDArray[Any]]:
    """Return the arrays whose names start with `name` and a slash, without that prefix."""
    prefix = f"{name}/"
    return {k.removeprefix(prefix): rows for k, rows in arrays.items() if k.startswith(prefix)}


def nested(name: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    """Undo `group`."""
    return {f"{name}/{key}": rows for key, rows in arrays.items()}
