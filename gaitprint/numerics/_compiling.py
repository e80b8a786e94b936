"""Compiles kernels with numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(**options: object) -> Callable[[_Function], _Function]:
    """Return a decorator like `numba.njit(**options)`, for kernels that server threads share.

    The kernel releases the GIL, and is kept on disk. Where no folder can be written to, each
    process compiles it afresh. Do not ask for `parallel`, which aborts if two threads call at once.
    """
    import numba  # slow to import

    def decorate(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # numba has nowhere to keep its cache
            return cast(_Function, numba.njit(nogil=True, **options)(function))

    return decorate
