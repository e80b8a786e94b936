"""Turns a stream of samples into looks at its latest walking."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gaitprint._call import stop_if_cancelled
from gaitprint.plugin import InputError, LimitError, Limits, Recording

WINDOW_S = 20.0
STEP_S = 2.0
LOOKS_PER_WINDOW = round(WINDOW_S / STEP_S)


def windows(pieces: Iterable[Recording], limits: Limits) -> Iterator[Recording]:
    """Yield the latest `WINDOW_S` of a stream whenever `STEP_S` have arrived, and at its end."""
    window: Recording | None = None
    fresh: list[Recording] = []
    fresh_samples = 0
    for piece in pieces:
        stop_if_cancelled()
        _check_follows(piece, fresh[-1] if fresh else window)
        fresh.append(piece)
        fresh_samples += len(piece.time_s)
        if fresh_samples + (len(window.time_s) if window else 0) > limits.max_samples:
            raise LimitError(
                f"the stream has over {limits.max_samples} samples in {WINDOW_S:g} s; "
                "check that time_s is in seconds"
            )
        looked_s = window.time_s[-1] if window else fresh[0].time_s[0]
        if piece.time_s[-1] - looked_s >= STEP_S:
            window, fresh, fresh_samples = _latest([window, *fresh] if window else fresh), [], 0
            yield window
    if fresh:
        yield _latest([window, *fresh] if window else fresh)
    elif window is None:
        raise InputError("the stream held no samples; send some walking", code="NO_SAMPLES")


def _check_follows(piece: Recording, last: Recording | None) -> None:
    if not isinstance(piece, Recording):
        raise InputError(f"a piece is a {type(piece).__name__}; send each as a Recording")
    if last and piece.channels.keys() != last.channels.keys():
        raise InputError(
            f"a piece has {', '.join(piece.channels)} after one with {', '.join(last.channels)}; "
            "send the same channels throughout",
            code="CHANNEL_MISMATCH",
        )
    if last and piece.time_s[0] <= last.time_s[-1]:
        raise InputError(
            f"a piece starts at {piece.time_s[0]:g} s, and the last ended at "
            f"{last.time_s[-1]:g} s; send pieces in order, on one clock"
        )


def _latest(pieces: Sequence[Recording]) -> Recording:
    time_s = np.concatenate([piece.time_s for piece in pieces])
    start = min(int(np.searchsorted(time_s, time_s[-1] - WINDOW_S)), len(time_s) - 2)
    channels = {
        name: np.concatenate([piece.channels[name] for piece in pieces])[start:]
        for name in pieces[0].channels
    }
    return Recording(time_s[start:], channels)
