"""Find the steady walking in a recording, or say why there is none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from gaitprint._call import stop_if_cancelled
from gaitprint._walking import refusals
from gaitprint._walking.activity import Activity, classify
from gaitprint._walking.cycles import Gait
from gaitprint._walking.motion import STEP, motion_channels, plain_view, robust_views
from gaitprint._walking.pieces import is_long, pieces
from gaitprint._walking.ranges import RangeCheck, enforce_ranges
from gaitprint._walking.resample import RATE_HZ, recorded, resample
from gaitprint._walking.search import search
from gaitprint._walking.series import Ints, Mask, weighted_median
from gaitprint.plugin import Floats, Recording, UnusableWalkError, Walk
from gaitprint.plugin._channels import kind_of

_PACE_RANGE = 1.4
_MARGIN = round(2 * RATE_HZ)  # kept on either side of a bout of a long recording


@dataclass(frozen=True, eq=False)
class _Found:
    """A gait, placed on the recording's resampled clock.

    Attributes:
        bouts: For each bout, the ticks of its start, of the bounds of its strides, and of its end.
    """

    gait: Gait
    bouts: list[Ints]
    activity: Activity
    warnings: list[str]


@dataclass
class _Survey:
    """What the pieces of a recording hold.

    Attributes:
        ticks: The place of each of `samples` on the recording's resampled clock, piece by piece.
        refused: The length in seconds of each piece without walking, and the reason.
    """

    found: list[_Found] = field(default_factory=list)
    ticks: list[Ints] = field(default_factory=list)
    samples: list[Floats] = field(default_factory=list)
    refused: list[tuple[float, UnusableWalkError]] = field(default_factory=list)


def find_walk(recording: Recording) -> Walk:
    """Resample a recording, and mark its bouts of steady walking and their strides.

    Raises:
        UnusableWalkError: With a code for each cause.
    """
    return find_walk_and_regularity(recording)[0]


def find_walk_and_regularity(recording: Recording) -> tuple[Walk, float]:
    """Do as `find_walk`, and also say how alike successive strides are, from 0 to 1."""
    recording = refusals.checked(recording)
    survey = _survey(recording, robust=False)
    if not survey.found:
        refused = survey.refused
        if any(error.code in refusals.WORTH_A_SECOND_LOOK for _, error in refused):
            survey = _survey(recording, robust=True)
        if not survey.found:
            raise refusals.overall(recording, refused)
    found, warnings = _of_one_activity(survey.found)
    found = _of_one_pace(found)
    warnings += [warning for one in found for warning in one.warnings]
    walk = _assemble(recording, survey, found, tuple(dict.fromkeys(warnings)))
    cycles = sum(one.gait.cycles for one in found)
    return walk, sum(one.gait.regularity * one.gait.cycles for one in found) / cycles


def bout_times(walk: Walk) -> Floats:
    """Return the start and end of each bout on the recording's clock: (bouts, 2)."""
    times_s: Floats = walk.time_s[walk.bouts - np.arange(2)] + [0, 1 / walk.rate_hz]
    return times_s


def _survey(recording: Recording, *, robust: bool) -> _Survey:
    """Search every piece, in the plain view or in the robust ones."""
    survey, names, trim = _Survey(), list(recording.channels), is_long(recording)
    for tick, piece in pieces(recording):
        stop_if_cancelled()
        samples = resample(piece)
        ranges = enforce_ranges(names, samples)
        try:
            gaits, warnings = _find_gaits(piece, samples, ranges, robust=robust)
        except UnusableWalkError as error:
            # The traceback would keep the piece's samples alive.
            survey.refused.append((piece.duration_s, error.with_traceback(None)))
            continue
        found = []
        for gait in gaits:
            bouts = [(bout * STEP).round().astype(np.int64) for bout in gait.bouts]
            activity = classify(names, samples, _strides(bouts))
            found.append(_Found(gait, [tick + bout for bout in bouts], activity, warnings))
        ticks = np.arange(tick, tick + len(samples))
        kept = _around(found, ticks) if trim else slice(None)
        survey.found += found
        survey.ticks.append(ticks[kept])
        survey.samples.append(samples[kept])
    return survey


def _find_gaits(
    piece: Recording, samples: Floats, ranges: RangeCheck, *, robust: bool
) -> tuple[list[Gait], list[str]]:
    """Look for walking in one kind of channel after another, and return it with any warnings."""
    names, filler = list(piece.channels), refusals.filler_channels(piece)
    present = recorded(piece, len(samples))[::STEP]
    reasons = []
    for kindred in motion_channels(names):
        if not (group := [name for name in kindred if name not in filler]):
            continue
        signal = samples[:, [names.index(name) for name in group]]
        arguments = signal, kind_of(group[0]), piece.rate_hz
        for motion in robust_views(*arguments) if robust else [plain_view(*arguments)]:
            findings = search(motion, present, ranges.plausible[::STEP])
            if findings.walking:
                return findings.walking, [*ranges.warnings(), *motion.warnings]
            reasons.append(refusals.explain(piece, group, motion, findings, ranges))
    raise reasons[0] if reasons else refusals.refusal("STILL_SENSOR")


def _of_one_activity(found: Sequence[_Found]) -> tuple[list[_Found], list[str]]:
    """Keep the walking or, if there is none, the commonest activity that could be a walk."""
    cycles: Counter[Activity] = Counter()
    for one in found:
        cycles[one.activity] += round(one.gait.cycles)
    candidates = [activity for activity, _ in cycles.most_common() if activity != Activity.SQUATS]
    if not candidates:
        raise refusals.refusal("NOT_WALKING", activity=Activity.SQUATS.value)
    chosen = Activity.WALKING if Activity.WALKING in cycles else candidates[0]
    warnings = [
        f"a part that looks like {activity.value} is left out"
        for activity in cycles
        if activity != chosen
    ]
    if chosen != Activity.WALKING:
        warnings.append(
            f"the movement looks like {chosen.value}, which will not match a level walk; "
            "record the person walking"
        )
    return [one for one in found if one.activity == chosen], warnings


def _of_one_pace(found: list[_Found]) -> list[_Found]:
    """Drop the gaits that are much faster or slower than most of the walking."""
    if len(found) == 1:
        return found
    periods, cycles = np.array([(one.gait.period, one.gait.cycles) for one in found]).T
    usual = weighted_median(periods, cycles)
    return [one for one in found if 1 / _PACE_RANGE < one.gait.period / usual < _PACE_RANGE]


def _assemble(
    recording: Recording, survey: _Survey, found: Sequence[_Found], warnings: tuple[str, ...]
) -> Walk:
    """Join the pieces into one walk."""
    ticks, samples = np.concatenate(survey.ticks), np.concatenate(survey.samples)
    if is_long(recording) and not (kept := _around(found, ticks)).all():
        ticks, samples = ticks[kept], samples[kept]
    bouts = [ticks.searchsorted(bout) for one in found for bout in one.bouts]
    bouts.sort(key=lambda bout: bout[0])
    left_out = ticks[1:] - ticks[:-1] - 1
    (cuts,) = left_out.nonzero()
    return Walk(
        channels=tuple(recording.channels),
        samples=samples,
        rate_hz=RATE_HZ,
        bouts=np.array([(bout[0], bout[-1] + 1) for bout in bouts]),
        strides=_strides(bouts),
        start_s=float(recording.time_s[0] + ticks[0] / RATE_HZ),
        cuts=np.column_stack([cuts + 1, left_out[cuts]]),
        warnings=warnings,
    )


def _around(found: Sequence[_Found], ticks: Ints) -> Mask:
    """Tell which ticks lie in or near a bout."""
    near = np.zeros(len(ticks), dtype=np.bool_)
    for bout in (bout for one in found for bout in one.bouts):
        start, stop = ticks.searchsorted([bout[0] - _MARGIN, bout[-1] + _MARGIN + 1])
        near[start:stop] = True
    return near


def _strides(bouts: Sequence[Ints]) -> Ints:
    return np.array([pair for bout in bouts for pair in pairwise(bout[1:-1].tolist())], np.int64)
