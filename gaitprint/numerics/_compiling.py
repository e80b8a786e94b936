"""Compiles kernels with numba, and keeps them in a cache that survives damage."""

from __future__ import annotations

import contextlib
import functools
import logging
import pickle
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])

_log = logging.getLogger(__name__)


def compiled(**options: object) -> Callable[[_Function], _Function]:
    """Make a decorator like `numba.njit`, for kernels that server threads share.

    The kernel releases the GIL, and is cached on disk. A cache file that is empty or damaged is
    discarded, and the kernel is compiled again. Where no folder can be written to, each process
    compiles it afresh.

    Args:
        **options: Passed to `numba.njit`, such as `fastmath=True`. Do not ask for `parallel`,
            which aborts if two threads call at once.

    Returns:
        The decorator. The function is compiled at its first call.
    """
    import numba  # slow to import

    def decorate(function: _Function) -> _Function:
        try:
            kernel: Any = numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # numba has nowhere to keep its cache
            return cast(_Function, numba.njit(nogil=True, **options)(function))
        # numba has no public hook for this. With NUMBA_DISABLE_JIT there is no cache to wrap.
        with contextlib.suppress(AttributeError):
            kernel._cache._cache_file = _CheckedCache(kernel._cache._cache_file, function.__name__)
        return cast(_Function, kernel)

    return decorate


def compiled_lazily(**options: object) -> Callable[[_Function], _Function]:
    """Do as `compiled`, but import numba only at the first call. No kernel can call such a one.

    Most commands import the core's modules without running their kernels. Division by zero gives
    what it does in NumPy.
    """

    def decorate(function: _Function) -> _Function:
        build = functools.cache(lambda: compiled(error_model="numpy", **options)(function))
        return cast(_Function, functools.wraps(function)(lambda *args: build()(*args)))

    return decorate


class _CheckedCache:
    """Wraps numba's cache files for one function, so that no fault in them fails a call.

    numba does not sync what it writes, so a power cut can leave a file empty or with a hole in it.
    A hole in machine code would crash the process, which is why each entry carries a checksum.
    """

    def __init__(self, files: Any, name: str) -> None:
        self._files, self._name = files, name

    def load(self, key: object) -> object:
        try:
            if (entry := self._files.load(key)) is None:
                return None
            if len(entry) != 2:  # written by an earlier release, without a checksum
                return None
            checksum, payload = entry
            if zlib.crc32(payload) == checksum:
                return pickle.loads(payload)
        except Exception:  # unpickling damaged bytes can raise anything
            _log.debug("cannot read numba's cache of %s", self._name, exc_info=True)
        _log.warning("numba's cache of %s is damaged; compiling it again", self._name)
        self.flush()
        return None

    def save(self, key: object, data: object) -> None:
        from numba.core.serialize import dumps

        payload = dumps(data)
        try:
            self._files.save(key, (zlib.crc32(payload), payload))
        except Exception:  # a full disk, or a damaged index that cannot be replaced
            _log.debug("cannot write numba's cache of %s", self._name, exc_info=True)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._files.flush()
