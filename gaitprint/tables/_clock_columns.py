"""Finds the column or the stated rate that times a table's signals."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gaitprint.plugin._channels import OTHER
from gaitprint.tables._cells import DAY_S
from gaitprint.tables._fit import CLOCK, Fit, matching
from gaitprint.tables._headings import TIME, Column, parse_unit
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile

TICKS = {1: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", DAY_S: "days"}

# From the surest name for a clock to the least sure.
_CLOCKS = (
    r"(seconds|time)?elapsed(time|seconds)?|relativetime",
    r"t|ts|time|timestamps?|zeit|temps|tiempo|tempo|tijd|tid|czas|čas|aika|время|时间|時間",
    r"(unix|epoch?)(time)?(stamp)?|.*time(stamp)?(sync)?(formatted)?(unix)?(cal|utc)?|date",
    r".*time.*|s(ec(ond)?s?)?|ms|millis(econds)?|micros(econds)?|nanos(econds)?",
    r"(?!q\(|.*(quat|orient)).*\((s|ms|us|ns)\)|xs\d+",
)
_COUNTER = r"(packet|sample|frame)?(counter|count|index|number|no)|samples?|frames?|packet"
_TIME_WORDS = re.compile(r"time(?:stamp|series)?|since\w+|(?<=.)ts$|^ts?$")
_SENSOR = re.compile(r"acc|gyr|magn?(?!it)|gps|gnss|location|emg|ecg|ppg|baro|altim|pedom|force")
_QUATERNION = re.compile(r"s,(q\w*|v|)(?:x,\1y,\1z|i,\1j,\1k)")
_EXPONENT = re.compile(r"[eE][+-]?\d{1,3}(?!\d)")


@dataclass(frozen=True, kw_only=True)
class ClockSource:
    """Where a table's times come from.

    Attributes:
        column: The column of times or of sample numbers.
        is_counter: Whether that column holds sample numbers.
        ticks_s: What one count of the column can be: just one value if the file states it.
        likely_tick_s: What the rest of the file suggests one count to be.
        rates_hz: The rate from `--rate`, or else every rate that the header states for the signals.
        is_rate_given: Whether the rate is from `--rate`.
    """

    column: Column | None
    is_counter: bool
    ticks_s: Sequence[float]
    likely_tick_s: float | None
    rates_hz: Sequence[float]
    is_rate_given: bool

    @property
    def rate_hz(self) -> float | None:
        """The sampling rate, if just one is known."""
        return self.rates_hz[0] if len(self.rates_hz) == 1 else None


def find_clock(
    layout: Layout, fit: Fit, chosen: dict[str, Column], signal: Column, rate_hz: float | None
) -> ClockSource:
    """Find what times the column `signal`.

    A clock that moves at every sample is preferred, then sample numbers, then a coarse clock.
    """
    rates = [rate_hz] if rate_hz else _stated_rates_hz(fit.profile, layout, signal)
    free = [column for column in fit.columns if column not in chosen.values()]
    clocks = [chosen[CLOCK]] if CLOCK in chosen else _own(_clock_columns(layout, free), signal)
    counters = matching(free, _COUNTER, OTHER) if len(rates) == 1 else []
    column = clocks[0] if clocks else None
    if len(clocks) > 1 or counters:
        fine = (c for c in clocks + counters if layout.moves(c) == len(layout.examples) - 1)
        coarse = (c for c in clocks if layout.moves(c))
        column = next(fine, None) or next(coarse, column)
    return ClockSource(
        column=column,
        is_counter=column in counters,
        ticks_s=_possible_ticks_s(layout, fit.profile, column) if column else (),
        likely_tick_s=_likely_tick_s(layout, fit.profile, column, clocks) if column else None,
        rates_hz=rates,
        is_rate_given=rate_hz is not None,
    )


def _clock_columns(layout: Layout, columns: Sequence[Column]) -> list[Column]:
    if canonical := [column for column in columns if column.as_channel == CLOCK]:
        return canonical[:1]
    names = {column.index: column.name for column in columns}
    named = [
        column
        for pattern in _CLOCKS
        for column in matching(columns, pattern, TIME)
        if not _is_in_quaternion(column, names)
    ]
    dated = [column for column in columns if layout.holds_times(column)]
    return list(dict.fromkeys(named + dated))


def _is_in_quaternion(column: Column, names: Mapping[int, str]) -> bool:
    """Tell the scalar part `S` that stands before a quaternion's other three."""
    parts = ",".join(names.get(column.index + place, "") for place in range(4))
    return bool(_QUATERNION.fullmatch(parts))


def _own(clocks: Sequence[Column], signal: Column) -> list[Column]:
    """Put first the clocks named for the signal, and leave out those of other sensors.

    Of several clocks with one name, each times the columns to its right.
    """
    stem = {clock: _TIME_WORDS.sub("", clock.name) for clock in clocks}
    sensors = set(_SENSOR.findall(signal.name))
    named = [c for c in clocks if len(stem[c]) > 2 and stem[c] in signal.name]
    named += [c for c in clocks if sensors.intersection(_SENSOR.findall(c.name))]
    general = [c for c in clocks if not _SENSOR.search(c.name)]
    # With no other clock, a sensor's clock must time the whole row.
    usable = list(dict.fromkeys(named + general)) or list(clocks)
    families: dict[str, list[Column]] = {}
    for clock in usable:
        families.setdefault(re.sub(r"\d", "", clock.name), []).append(clock)
    return [clock for family in families.values() for clock in _nearest_run(family, signal)]


def _nearest_run(family: Sequence[Column], signal: Column) -> list[Column]:
    """Return the adjacent clocks that are nearest to the left of the signal, or else all."""
    last = max((clock.index for clock in family if clock.index < signal.index), default=None)
    if last is None:
        return list(family)
    first, places = last, {clock.index for clock in family}
    while first - 1 in places:
        first -= 1
    return [clock for clock in family if first <= clock.index <= last]


def _possible_ticks_s(layout: Layout, profile: Profile, column: Column) -> Sequence[float]:
    if layout.holds_times(column):
        return [1.0]
    if column.unit is not None and column.unit in TIME.scales:
        return [TIME.scales[column.unit]]
    return profile.ticks_s.get(column.name, list(TICKS))


def _likely_tick_s(
    layout: Layout, profile: Profile, column: Column, clocks: Sequence[Column]
) -> float | None:
    """Go by a second clock whose unit is known, or by a heading such as `millis`."""
    if len(_possible_ticks_s(layout, profile, column)) == 1:
        return None
    span = layout.span(column)
    for other in clocks:
        known = _possible_ticks_s(layout, profile, other)
        if len(known) == 1 and layout.moves(other) and span > 0 and layout.span(other) > 0:
            measured = layout.span(other) * known[0] / span
            return next((tick for tick in TICKS if tick / 4 < measured < tick * 4), None)
    return TIME.scales.get(parse_unit(column.name.replace("elapsed", "")) or "")


def _stated_rates_hz(profile: Profile, layout: Layout, signal: Column) -> list[float]:
    """Return the rates in the header. If some are stated for the signal itself, return those."""
    if signal.index in layout.rates_hz:
        return [rate for rate in [layout.rates_hz[signal.index]] if 1 <= rate <= 100_000]
    banner, stated = layout.banner, []
    for match in re.finditer(profile.rate, banner, re.IGNORECASE | re.MULTILINE):
        exponent = _EXPONENT.match(banner, match.end(1))
        rate_hz = float(match[1].replace(",", ".") + (exponent[0] if exponent else ""))
        subject = banner[banner.rfind("\n", 0, match.start()) + 1 : match.start()].lower()
        if 1 <= rate_hz <= 100_000:
            stated.append((subject, rate_hz))
    sensors = _SENSOR.findall(signal.name) or ["acc"]
    own = (
        [rate for subject, rate in stated if signal.heading and signal.heading.lower() in subject]
        or [rate for subject, rate in stated if sensors[0] in subject]
        or [rate for subject, rate in stated if not _SENSOR.search(subject)]
        or [rate for _, rate in stated]
    )
    if profile.rate != Profile.rate:  # a maker's own pattern knows which comes first
        return [rate for _, rate in stated[:1]]
    return own[:1] if all(math.isclose(rate, own[0], rel_tol=0.03) for rate in own) else own
