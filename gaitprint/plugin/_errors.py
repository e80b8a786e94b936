"""The errors that gaitprint and its plugins raise.

A message is one line that names the cause and the cure. The class says what kind of failure it
is, and fixes the gRPC status and the exit status; `code` says which failure, and never changes.
"""

from __future__ import annotations

from typing import ClassVar


class GaitprintError(Exception):
    """Base of every error that gaitprint raises on purpose.

    Args:
        message: One line that names the cause and the cure.
        code: A stable reason in upper case, for programs. Each class has a default.

    Attributes:
        message: The message, which may change between releases.
        code: The reason, which does not.

    Examples:
        >>> InputError("the rate is missing; give --rate", code="RATE_NEEDED").code
        'RATE_NEEDED'
        >>> NotFoundError("there is no such gallery").code
        'NOT_FOUND'
    """

    _default_code: ClassVar[str] = "INTERNAL"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self._default_code

    def __reduce__(self) -> tuple[object, ...]:
        # Errors return from worker processes, and a subclass may take other arguments.
        return _restore, (type(self), self.message), vars(self)


def _restore(kind: type[GaitprintError], message: str) -> GaitprintError:
    return kind.__new__(kind, message)


class InputError(GaitprintError):
    """A file or an argument is wrong."""

    _default_code = "INVALID_ARGUMENT"


class UnusableWalkError(InputError):
    """A recording was read, but holds too little walking. This is not a "no match"."""

    _default_code = "UNUSABLE_WALK"


class LimitError(GaitprintError):
    """An input or the load is past a configured limit."""

    _default_code = "LIMIT_EXCEEDED"


class NotFoundError(GaitprintError):
    """A gallery, subject, walk or token does not exist."""

    _default_code = "NOT_FOUND"


class AlreadyExistsError(GaitprintError):
    """A name is taken."""

    _default_code = "ALREADY_EXISTS"


class StateError(GaitprintError):
    """The request is valid, but the store's state forbids it, as with an empty gallery."""

    _default_code = "FAILED_PRECONDITION"


class AccessError(GaitprintError):
    """The token is missing or revoked (`UNAUTHENTICATED`), or does not allow the call."""

    _default_code = "PERMISSION_DENIED"


class CancelledError(GaitprintError):
    """The caller gave up, or its deadline passed (`DEADLINE_EXCEEDED`)."""

    _default_code = "CANCELLED"


class UnavailableError(GaitprintError):
    """A server, database or cluster cannot be reached. The same call may work later."""

    _default_code = "UNAVAILABLE"


class StoreError(GaitprintError):
    """The store is damaged, full, or newer than this program."""

    _default_code = "STORE_FAILED"


class PluginError(GaitprintError):
    """A plugin raised, or broke its contract."""

    _default_code = "PLUGIN_FAILED"
