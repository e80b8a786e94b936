"""Finds a table's clock or rate, and what one count of the clock is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Floats, InputError
from gaitprint.plugin._channels import OTHER
from gaitprint.tables._cells import DAY_S
from gaitprint.tables._fit import CLOCK, Fit, matching
from gaitprint.tables._headings import TIME, Column
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile, search
from gaitprint.tables._stamps import typical_step, unwrap

_CLOCKS = (
    r"(seconds|time)?elapsed(time|seconds)?|relativetime",
    r"t|ts|time|timestamps?|zeit|temps|tiempo|tempo|tijd|tid|czas|čas|aika|время|时间|時間",
    r"(unix|epoch?)(time)?(stamp)?|.*time(stamp)?(sync)?(formatted)?(unix)?(cal|utc)?|date",
    r".*time.*|s(ec(ond)?s?)?|ms|millis(econds)?|micros(econds)?|nanos(econds)?",
    r".*\((s|ms|us|ns)\)",
)
_COUNTER = r"(packet|sample|frame)?(counter|count|index|number|no)|samples?|frames?|packet"
_TICKS = {1: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", DAY_S: "days"}
_EPOCH_MS = 1e12
_USUAL_RATE_HZ = 100


@dataclass(frozen=True, kw_only=True)
class Clock:
    """Where a table's times come from.

    Attributes:
        column: The column of times or of sample numbers.
        is_counter: Whether that column holds sample numbers.
        ticks_s: What one count of the column can be: just one value if the file states it.
        rate_hz: From `--rate`, or else from the banner.
        is_rate_given: Whether the rate is from `--rate`.
    """

    column: Column | None
    is_counter: bool
    ticks_s: Sequence[float]
    rate_hz: float | None
    is_rate_given: bool


def find_clock(layout: Layout, fit: Fit, chosen: dict[str, Column], rate_hz: float | None) -> Clock:
    """Prefer a clock that moves at every sample, then sample numbers, then a coarse clock."""
    rate = rate_hz or _declared_rate_hz(fit.profile, layout.banner)
    free = [column for column in fit.columns if column not in chosen.values()]
    clocks = [chosen[CLOCK]] if CLOCK in chosen else _clock_columns(layout, free)
    counters = matching(free, _COUNTER, OTHER) if rate else []
    column = clocks[0] if clocks else None
    if len(clocks) > 1 or counters:
        fine = (c for c in clocks + counters if layout.moves(c) == len(layout.examples) - 1)
        coarse = (c for c in clocks if layout.moves(c))
        column = next(fine, None) or next(coarse, column)
    return Clock(
        column=column,
        is_counter=column in counters,
        ticks_s=_possible_ticks_s(layout, fit.profile, column) if column else (),
        rate_hz=rate,
        is_rate_given=rate_hz is not None,
    )


def _clock_columns(layout: Layout, columns: Sequence[Column]) -> list[Column]:
    if canonical := [column for column in columns if column.as_channel == CLOCK]:
        return canonical[:1]
    named = [column for pattern in _CLOCKS for column in matching(columns, pattern, TIME)]
    dated = [column for column in columns if layout.holds_times(column)]
    return list(dict.fromkeys(named + dated))


def _possible_ticks_s(layout: Layout, profile: Profile, column: Column) -> Sequence[float]:
    if layout.holds_times(column):
        return [1.0]
    if column.unit in TIME.scales:
        return [TIME.scales[column.unit]]
    return profile.ticks_s.get(column.name, list(_TICKS))


def _declared_rate_hz(profile: Profile, banner: str) -> float | None:
    match = search(profile.rate, banner)
    rate_hz = float(match[1].replace(",", ".")) if match else 0
    return rate_hz if 1 <= rate_hz <= 100_000 else None


def seconds(clock: Clock, counts: Floats, warnings: list[str]) -> Floats:
    """Return each row's time, or NaN. `counts` is the clock's column, or NaN if there is none."""
    known = np.isfinite(counts) & (np.abs(counts) < 1e20)
    stamps = unwrap(counts[known], warnings)
    distinct = np.count_nonzero(np.diff(stamps)) + 1
    is_coarse = distinct < len(stamps) / 2
    if clock.column is None or distinct < 2 or (is_coarse and (clock.rate_hz or distinct < 4)):
        if clock.column:
            warnings.append(f"ignored {clock.column.label}, which does not move at every sample")
        return np.arange(len(counts), dtype=np.float64) / _needed_rate_hz(clock, warnings)
    tick_s = _tick_s(clock, clock.column.label, stamps, warnings)
    is_kept = clock.column.as_channel == CLOCK or (tick_s == 1 and 0 <= stamps[0] < DAY_S / 24)
    time_s = np.full(len(counts), math.nan)
    time_s[known] = (stamps - (0 if is_kept else stamps.min())) * tick_s
    return time_s


def _needed_rate_hz(clock: Clock, warnings: list[str]) -> float:
    if clock.rate_hz is None:
        cause = f"{clock.column.label} is no usable clock" if clock.column else "there is no clock"
        raise InputError(
            f"{cause} and the file states no sampling rate; give it with --rate", code="RATE_NEEDED"
        )
    if not clock.is_rate_given:
        warnings.append(f"took the rate, {clock.rate_hz:g} Hz, from the file's header")
    return clock.rate_hz


def _tick_s(clock: Clock, label: str, stamps: Floats, warnings: list[str]) -> float:
    """Return the length of one count: as stated, by the known rate, or by the likeliest rate."""
    is_stated = len(clock.ticks_s) == 1
    if is_stated and not clock.rate_hz and np.ptp(stamps) * clock.ticks_s[0] < len(stamps):
        return clock.ticks_s[0]  # nothing contradicts it, and it gives more than 1 Hz
    step = typical_step(stamps)
    if clock.is_counter or (not is_stated and _counts_samples(stamps)):
        usual_step = max(1.0, float(np.median(np.abs(np.diff(stamps)))))
        return 1 / (usual_step * _needed_rate_hz(clock, warnings))
    expected_hz = clock.rate_hz or _USUAL_RATE_HZ
    tick_s = min(clock.ticks_s, key=lambda tick: abs(math.log(tick * step * expected_hz)))
    rate_hz = 1 / (step * tick_s)
    if clock.rate_hz and not math.isclose(rate_hz, clock.rate_hz, rel_tol=0.2):
        if not is_stated and _is_hardware_counter(stamps):
            warnings.append(f"took {label} for ticks of its own, at {clock.rate_hz:g} Hz")
            return 1 / (step * clock.rate_hz)
        warnings.append(f"{label} gives {rate_hz:.4g} Hz, so {clock.rate_hz:g} Hz is not used")
    if not is_stated:
        unit = _TICKS.get(tick_s, f"counts of {tick_s:g} s")
        warnings.append(f"took {label} to be in {unit}, which gives {rate_hz:.4g} Hz")
    elif rate_hz < 1:
        warnings.append(f"{label} gives only {rate_hz:.2g} Hz; check the unit in its heading")
    return tick_s


def _counts_samples(stamps: Floats) -> bool:
    """Tell steps of one, which could as well be sample numbers as milliseconds."""
    return bool(np.mean(np.diff(stamps) == 1) > 0.5 and stamps[0] < _EPOCH_MS)


def _is_hardware_counter(stamps: Floats) -> bool:
    steps = np.diff(stamps[:200])
    return bool((steps == np.round(steps)).all()) and len(set(steps)) <= 4
