"""Live identification and verification: a search of a stream's latest walking, every second.

A match rests on two searches. The walking of the last `WINDOW_S` must pass the threshold, and that
of the last `FRESH_S` must still resemble the same subject. The first gathers evidence, and the
second notices a stop or another walker. After either, earlier walking no longer counts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from gaitprint._api.inputs import DEFAULT_FMR, DEFAULT_FPIR, DEFAULT_GALLERY, DEFAULT_TOP, FUSED
from gaitprint._api.results import NO_FRESH_WALKING, Identification, Verification
from gaitprint._engine.intake import Reading, find_walks
from gaitprint._engine.operations.arguments import check_rate, check_search
from gaitprint._engine.operations.finding import Finding, keep_result, search_walks
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._engine.operations.replays import StreamReplays
from gaitprint._engine.operations.verify import as_verification
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.search.search import choose_matcher, search
from gaitprint._reading import check_samples, derive_channels
from gaitprint._store import GalleryRow
from gaitprint._stream import windows
from gaitprint.plugin import Recording, UnusableWalkError, Walk

STEP_S = 1.0
WINDOW_S = 10.0
FRESH_S = 4.0

# Each search is another chance of a false match. Those of 20 s overlap, and count as this many.
_CHANCES = 10
# A match that stands is held at a threshold this much lower, so that it does not flicker.
_HOLD_DB = 10.0
# Fresh walking is judged on so few strides that it need only beat all but 3% of impostors.
_FRESH_SCORE = 15.0
# Both leave `STEP_S` for the answer, so that a match ends within `FRESH_S` of a change or a stop.
_JUDGED_S, _LEAST_WALKING_S = 2.8, 1.1
_CHECKED_FROM_S = 2.0  # a shorter window does not show its unit

_STOPPED = f"{NO_FRESH_WALKING}: the last {FRESH_S:g} s hold no steady stride of the same walk"
_CHANGED = f"{NO_FRESH_WALKING}: the latest strides are unlike the walk that matched"

_Answer = TypeVar("_Answer")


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
        subjects: Sequence[str] | None = None,
    ) -> Iterator[Identification]:
        with self._audited("identify_live") as operation:
            check_search(top, fpir)
            query = Query(model=model, top=top, fpir=fpir / _CHANCES)
            live = LiveSearch(operation, gallery, query, subjects, lambda found: found.result)
            yield from live.follow(pieces)

    def verify_live(
        self,
        subject: str,
        pieces: Iterable[Recording],
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        fmr: float = DEFAULT_FMR,
    ) -> Iterator[Verification]:
        with self._audited("verify_live") as operation:
            check_rate("fmr", fmr)
            operation.subject(operation.searchable_gallery(gallery), subject)
            query = Query(model=model, fpir=fmr / _CHANCES)
            live = LiveSearch(
                operation,
                gallery,
                query,
                [subject],
                lambda found: as_verification(operation, found),
            )
            yield from live.follow(pieces)


@dataclass(frozen=True, kw_only=True)
class _State:
    """What one window leaves for the next.

    Attributes:
        since_s: The time before which samples no longer count.
        walk: The walking that the last answer rested on, if it was fresh.
        matched: The key of the subject whom that answer matched.
        conclusion: What the history last recorded of this stream.
    """

    since_s: float = -np.inf
    walk: Walk | None = None
    matched: int | None = None
    conclusion: object = None


class LiveSearch(Generic[_Answer]):
    """Follows one stream. Each search reads the gallery as it is then.

    Args:
        operation: The call.
        gallery: The gallery's name.
        query: How to search each window.
        subjects: Whom to search, or None for everybody.
        present: Turns what was found into the caller's answer.
    """

    def __init__(
        self,
        operation: Operation,
        gallery: str,
        query: Query,
        subjects: Sequence[str] | None,
        present: Callable[[Finding], _Answer],
    ) -> None:
        self._operation, self._gallery, self._query = operation, gallery, query
        self._subjects, self._present = subjects, present
        self._state = _State()
        self._replays = StreamReplays(operation, hold_s=WINDOW_S)
        self._remarks: tuple[str, ...] = ()
        self._refusal: UnusableWalkError | None = None

    def follow(self, pieces: Iterable[Recording]) -> Iterator[_Answer]:
        """Yield an answer for each window with fresh walking, and one more when that ends."""
        operation = self._operation
        # Refuse an unusable gallery, model or subject now, and not at the first window.
        gallery = operation.searchable_gallery(self._gallery)
        choose_matcher(operation.workspace, gallery, self._query.model)
        if self._subjects is not None:
            operation.named_members(gallery, self._subjects)
        most = operation.workspace.settings.max_samples
        with closing(self._replays):
            for window in windows(pieces, window_s=WINDOW_S, step_s=STEP_S, max_samples=most):
                if (answer := retrying(self._answer, window)) is not None:
                    yield answer
        if self._refusal and self._state.conclusion is None:
            raise self._refusal

    def _answer(self, window: Recording) -> _Answer | None:
        """Judge one window. The state changes only at the end, so that this can be repeated."""
        operation, state, now_s = self._operation, self._state, float(window.time_s[-1])
        gallery, since_s = operation.searchable_gallery(self._gallery), state.since_s
        walk = self._find_walk(window, since_s, gallery)
        fresh = walk and _fresh_walking(walk, now_s)
        if state.matched is not None and not fresh:
            # After a change of pace, or a shift of the sensor, the earlier strides hide the new.
            since_s = now_s - FRESH_S + STEP_S
            walk = self._find_walk(window, since_s, gallery)
            fresh = walk and _fresh_walking(walk, now_s)

        if walk and fresh:
            found = search_walks(operation, gallery, [walk], self._query, self._subjects)
            found, has_ended = self._confirm(found, fresh)
            found = self._replays.check(found)
            start_s = float(walk.time_s[walk.bouts[0, 0]])
        else:
            has_ended, found = bool(walk or state.walk), None
            # Released programs read the first candidate, so the last walking is ranked again.
            if stale := state.walk or (walk if state.conclusion is None else None):
                found = search_walks(operation, gallery, [stale], self._query, self._subjects)
                found = found.changed(decision="no_match", reason=_STOPPED)
            start_s = max(now_s - FRESH_S, float(window.time_s[0]))
        if has_ended:
            since_s = max(since_s, now_s - FRESH_S + STEP_S)
        if found is None:
            self._state = replace(state, since_s=since_s)
            return None

        warnings = (*self._remarks, *found.result.warnings)
        found = found.changed(start_s=start_s, end_s=now_s, warnings=warnings)
        answer, result = self._present(found), found.result
        matched = found.ranked[0].key if result.decision == "match" else None
        conclusion = result.decision, matched, result.replay
        if conclusion != state.conclusion:
            keep_result(operation, found)
        self._replays.remember(None if result.replay else matched, start_s, now_s)
        self._state = _State(
            since_s=since_s, walk=walk if fresh else None, matched=matched, conclusion=conclusion
        )
        return answer

    def _find_walk(self, window: Recording, since_s: float, gallery: GalleryRow) -> Walk | None:
        recording = _since(window, since_s)
        try:
            recording = derive_channels(recording, self._operation.workspace.registry)
            if recording.duration_s >= _CHECKED_FROM_S:
                recording = check_samples(recording)
            self._remarks = recording.warnings
            return find_walks([Reading("samples", recording)], gallery.channels)[0]
        except UnusableWalkError as error:
            self._refusal = error
            return None

    def _confirm(self, found: Finding, fresh: Walk) -> tuple[Finding, bool]:
        """Hold a match or end it by the fresh walking, and say whether that walk has ended."""
        result, best, workspace = found.result, found.ranked[0], self._operation.workspace
        if result.threshold is None:
            return found, False
        threshold = result.threshold
        if best.key == self._state.matched:
            threshold = max(threshold - _HOLD_DB, min(threshold, _FRESH_SCORE))
        if result.candidates[0].score < threshold:
            if self._state.matched is None:
                return found, False
            return found.changed(reason=_CHANGED, threshold=threshold), True
        alone = workspace.members.of(found.gallery).among([best.key])
        query = Query(model=self._query.model)
        latest, _ = search(
            workspace, found.gallery, found.learnt, found.learnt.probe([fresh]), query, alone
        )
        if latest.candidates[0].score < min(threshold, _FRESH_SCORE):
            return found.changed(decision="no_match", reason=_CHANGED, threshold=threshold), True
        return found.changed(decision="match", threshold=threshold), False


def _since(window: Recording, start_s: float) -> Recording:
    first = min(int(np.searchsorted(window.time_s, start_s)), len(window.time_s) - 2)
    if not first:
        return window
    channels = {name: values[first:] for name, values in window.channels.items()}
    return Recording(window.time_s[first:], channels, warnings=window.warnings)


def _fresh_walking(walk: Walk, now_s: float) -> Walk | None:
    """Keep the last `_JUDGED_S` of walking that lie within `FRESH_S`, if they hold a stride."""
    stride, rate_hz = round(walk.stride_s * walk.rate_hz), walk.rate_hz
    oldest = int(np.searchsorted(walk.time_s, now_s - FRESH_S))
    bouts = walk.bouts.clip(max(oldest, walk.bouts[-1, 1] - round(_JUDGED_S * rate_hz)))
    bouts = bouts[bouts[:, 1] - bouts[:, 0] > max(stride, _LEAST_WALKING_S * rate_hz)]
    if not len(bouts):
        return None
    strides = walk.strides[walk.strides[:, 0] >= bouts[0, 0]]
    if not len(strides):
        strides = np.array([[bouts[-1, 1] - 1 - stride, bouts[-1, 1] - 1]])
    return replace(walk, bouts=bouts, strides=strides)
