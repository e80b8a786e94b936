"""Live identification: repeated searches for the latest window of a stream of samples."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gaitprint._api.inputs import DEFAULT_FPIR, DEFAULT_GALLERY, DEFAULT_TOP, FUSED
from gaitprint._api.results import Identification
from gaitprint._call import stop_if_cancelled
from gaitprint._engine.intake import Reading
from gaitprint._engine.operations.arguments import check_search
from gaitprint._engine.operations.identify import identify_readings
from gaitprint._engine.operations.operation import Operations, retrying
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.search.search import choose_matcher
from gaitprint._store import SubjectRow
from gaitprint.plugin import InputError, LimitError, Limits, Recording, UnusableWalkError

WINDOW_S = 20.0
STEP_S = 2.0
SEARCHES_PER_WINDOW = round(WINDOW_S / STEP_S)


class LiveOperations(Operations):
    """Operations on a stream of samples."""

    def identify_live(
        self,
        pieces: Iterable[Recording],
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        top: int = DEFAULT_TOP,
        fpir: float = DEFAULT_FPIR,
    ) -> Iterator[Identification]:
        conclusion: tuple[str, int | None] | None = None
        refusal: UnusableWalkError | None = None

        def is_new_conclusion(result: Identification, best: SubjectRow) -> bool:
            """Say whether a result differs from the last, and so belongs in the history."""
            nonlocal conclusion
            previous = conclusion
            conclusion = result.decision, best.key if result.decision == "match" else None
            return conclusion != previous

        with self._audited("identify_live") as operation:
            check_search(top, fpir)
            # Refuse an unusable gallery or model now, and not at the first window.
            choose_matcher(self._workspace, operation.searchable_gallery(gallery), model)
            # Each search is another chance of a false match, so those of one window share `fpir`.
            query = Query(model=model, top=top, fpir=fpir / SEARCHES_PER_WINDOW)
            for window in windows(pieces, self._workspace.settings.limits):
                try:
                    result = retrying(
                        identify_readings,
                        operation,
                        gallery,
                        [Reading("samples", window)],
                        query,
                        should_keep=is_new_conclusion,
                    )
                except UnusableWalkError as error:
                    refusal = error
                    continue
                yield result
            if refusal and not conclusion:
                raise refusal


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
        searched_s = window.time_s[-1] if window else fresh[0].time_s[0]
        if piece.time_s[-1] - searched_s >= STEP_S:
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
