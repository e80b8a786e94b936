"""Makes a command that is stopped clean up as it does on Ctrl-C.

Scratch stores hold biometric data, and a child process must not outlive its command.
"""

from __future__ import annotations

import math
import signal
import time

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# `timeout` and a closing terminal each signal twice, which must not cut the cleaning short.
_ECHO_S = 1.0


class Stopped(BaseException):
    """The process was asked to end. As with Ctrl-C, `except Exception` lets it pass."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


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
