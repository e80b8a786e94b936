"""Makes a command that is stopped clean up as it does on Ctrl-C.

Scratch stores hold biometric data, and a child process must not outlive its command.
"""

from __future__ import annotations

import math
import os
import signal
import threading
import time

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# `timeout` and a closing terminal each signal twice, which must not cut the cleaning short.
_ECHO_S = 1.0


class Stopped(BaseException):
    """The process was asked to end. As with Ctrl-C, `except Exception` lets it pass."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._obeyed = False

    def obey(self) -> int:
        """Note that the command has ended, and return its exit status."""
        self._obeyed = True
        return 128 + self._number

    def __del__(self) -> None:
        # Raised in a destructor, or in an extension module as it loads, an exception is dropped.
        if not self._obeyed:
            again = threading.Timer(1.1 * _ECHO_S, os.kill, [os.getpid(), self._number])
            again.daemon = True
            again.start()


def unwind_on_signals() -> None:
    """Raise `Stopped` at SIGTERM or a hang-up, unless it is ignored, as under nohup."""
    stopped_at = -math.inf

    def stop(number: int, _: object) -> None:
        nonlocal stopped_at
        if time.monotonic() - stopped_at > _ECHO_S:
            stopped_at = time.monotonic()
            raise Stopped(number)

    for number in _SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, stop)
