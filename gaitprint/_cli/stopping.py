"""Makes SIGTERM and SIGHUP unwind the stack, as Ctrl-C does.

Scratch stores hold biometric data, and a child process must not outlive its command.
"""

from __future__ import annotations

import atexit
import signal
import sys

_REPEAT_S = 1.0


class Stopped(BaseException):
    """The process was asked to end. As with Ctrl-C, `except Exception` does not catch it."""

    def __init__(self, number: int) -> None:
        self._number = number

    def acknowledge(self) -> int:
        """Stop repeating the exception, and return the exit status."""
        _cancel_timer()
        return 128 + self._number


def unwind_on_signals() -> None:
    """Raise `Stopped` at SIGTERM or SIGHUP, unless the signal is ignored, as under nohup.

    Python discards an exception raised in a destructor or while some extension modules load, so an
    interval timer raises it again until it is acknowledged. Neither the timer nor a second signal
    interrupts clean-up that is in progress.
    """
    if not hasattr(signal, "setitimer"):  # Windows, which delivers neither signal
        return

    def stop(number: int, _: object) -> None:
        if not _is_unwinding():
            signal.signal(signal.SIGALRM, lambda *_: stop(number, None))
            signal.setitimer(signal.ITIMER_REAL, _REPEAT_S, _REPEAT_S)
            raise Stopped(number)

    atexit.register(_cancel_timer)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, stop)


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, Stopped):
        error = error.__context__
    return error is not None


def _cancel_timer() -> None:
    signal.setitimer(signal.ITIMER_REAL, 0)
