"""Keeps the kinds of channel that a test declares from the other tests of its process."""

from contextlib import contextmanager

from gaitprint.plugin import _channels


@contextmanager
def declared(*kinds):
    before = list(_channels.KINDS)
    try:
        for kind in kinds:
            assert _channels.declare(kind) is None
        yield
    finally:
        _channels.KINDS[:] = before
        _channels._kind_of.cache_clear()
