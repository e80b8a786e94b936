"""Turns a clock's counts into seconds, and checks each inference against the signals."""

from __future__ import annotations

import math

import numpy as np

from gaitprint.plugin import Floats, InputError
from gaitprint.tables._cells import DAY_S
from gaitprint.tables._clock_columns import TICKS, ClockSource
from gaitprint.tables._fit import CLOCK
from gaitprint.tables._stamps import typical_step, unwrap

_USUAL_RATE_HZ = 100
_POSSIBLE_RATES_HZ = (0.01, 20_000)
# A clock that gives one of these rates gives 0.5 to 5 Hz, as likely, in a unit 1,000 times longer.
_AMBIGUOUS_RATES_HZ = (500, 5000)
_UNIX_TIMES_S = (1e9, 2.2e9)  # 2001 to 2039
_SAMPLES_JUDGED = 100_000


def seconds(clock: ClockSource, counts: Floats, signals: Floats, warnings: list[str]) -> Floats:
    """Return each row's time, or NaN.

    Args:
        clock: Where the times come from.
        counts: The clock's column, or NaN if there is none.
        signals: The signals as the file has them: (channels, rows).
        warnings: Gains a sentence for all that is inferred.

    Raises:
        InputError: With the code `RATE_NEEDED`, if the file does not settle its rate.
    """
    known = np.isfinite(counts) & (np.abs(counts) < 1e20)
    notes: list[str] = []
    stamps = unwrap(counts[known], notes)
    start = signals[:, np.flatnonzero(known)[:_SAMPLES_JUDGED]]
    start = np.where(np.abs(start) < 1e30, start, np.nan)
    fault = _fault(clock, stamps, start)
    if clock.column is None or fault:
        if clock.column:
            warnings.append(f"ignored {clock.column.label}, which {fault}")
        return np.arange(len(counts), dtype=np.float64) / _needed_rate_hz(clock, warnings)
    warnings += notes
    tick_s = _tick_s(clock, clock.column.label, stamps, start, warnings)
    is_kept = clock.column.as_channel == CLOCK or (tick_s == 1 and 0 <= stamps[0] < DAY_S / 24)
    time_s = np.full(len(counts), math.nan)
    time_s[known] = (stamps - (0 if is_kept else stamps.min())) * tick_s
    return time_s


def _fault(clock: ClockSource, stamps: Floats, signals: Floats) -> str | None:
    """Say why a column is no clock, if it is none."""
    steps = np.diff(stamps)
    moves = np.count_nonzero(steps)
    is_coarse = moves + 1 < len(stamps) / 2
    if clock.column is None or not moves or (is_coarse and (clock.rate_hz or moves < 3)):
        return "does not move at every sample"
    # Rows in disorder are refused later. A lone letter is more likely another quantity.
    if len(clock.column.name) == 1 and moves > 20 and 0.25 < np.sum(steps < 0) / moves < 0.75:
        return "rises and falls as no clock does"
    if clock.is_counter and _counts_other_packets(steps[: signals.shape[1] - 1], signals):
        return "also counts packets of other kinds"
    return None


def _counts_other_packets(steps: Floats, signals: Floats) -> bool:
    """Tell whether a counter often skips while the signals do not, as they would over a loss."""
    changes = np.nansum(np.abs(np.diff(signals)), axis=0)
    shortest = np.percentile(steps[steps > 0], 10, method="lower") if (steps > 0).any() else 1
    is_single, is_longer = steps == shortest, (steps > shortest) & (steps <= 8 * shortest)
    if is_longer.sum() < max(10, len(steps) / 50) or not is_single.any():
        return False
    growth_if_lost = steps[is_longer].mean() / shortest - 1
    return bool(changes[is_longer].mean() < changes[is_single].mean() * (1 + growth_if_lost / 4))


def _needed_rate_hz(clock: ClockSource, warnings: list[str]) -> float:
    if clock.rate_hz is None:
        cause = f"{clock.column.label} is no usable clock" if clock.column else "there is no clock"
        stated = " and ".join(f"{rate:g} Hz" for rate in list(dict.fromkeys(clock.rates_hz))[:3])
        raise InputError(
            f"{cause} and the file states {stated or 'no sampling rate'}; "
            "give the rate with --rate",
            code="RATE_NEEDED",
        )
    if not clock.is_rate_given:
        warnings.append(f"took the rate, {clock.rate_hz:g} Hz, from the file's header")
    return clock.rate_hz


def _tick_s(
    clock: ClockSource, label: str, stamps: Floats, signals: Floats, warnings: list[str]
) -> float:
    """Return the length of one count: as stated, by the known rate, or by the likeliest rate."""
    is_stated = len(clock.ticks_s) == 1
    if is_stated and not clock.rate_hz:
        mean_step_s = np.ptp(stamps) * clock.ticks_s[0] / len(stamps)
        if 1 / _POSSIBLE_RATES_HZ[1] < mean_step_s < 1:
            return clock.ticks_s[0]
    step = typical_step(stamps)
    shown_s = None if is_stated else _shown_tick_s(clock, stamps, step)
    if clock.is_counter or (not (is_stated or shown_s) and np.mean(np.diff(stamps) == 1) > 0.5):
        # Steps of one could as well be sample numbers as milliseconds.
        usual_step = max(1.0, float(np.percentile(np.abs(np.diff(stamps)), 25, method="lower")))
        return 1 / (usual_step * _needed_rate_hz(clock, warnings))
    expected_hz = clock.rate_hz or _USUAL_RATE_HZ
    tick_s = min(clock.ticks_s, key=lambda tick: abs(math.log(tick * step * expected_hz)))
    if not (is_stated or clock.rate_hz):
        tick_s = shown_s or _unambiguous_tick_s(clock, label, tick_s, step, signals)
    rate_hz = 1 / (step * tick_s)
    if clock.rate_hz and not math.isclose(rate_hz, clock.rate_hz, rel_tol=0.2):
        if not is_stated and _is_hardware_counter(stamps):
            warnings.append(f"took {label} for ticks of its own, at {clock.rate_hz:g} Hz")
            return 1 / (step * clock.rate_hz)
        warnings.append(f"{label} gives {rate_hz:.4g} Hz, so {clock.rate_hz:g} Hz is not used")
    if not is_stated:
        unit = TICKS.get(tick_s, f"counts of {tick_s:g} s")
        warnings.append(f"took {label} to be in {unit}, which gives {rate_hz:.4g} Hz")
    elif rate_hz < 1:
        warnings.append(f"{label} gives only {rate_hz:.2g} Hz; check the unit in its heading")
    elif rate_hz > _POSSIBLE_RATES_HZ[1]:
        warnings.append(f"{label} gives {rate_hz:,.0f} Hz; check the unit in its heading")
    return tick_s


def _shown_tick_s(clock: ClockSource, stamps: Floats, step: float) -> float | None:
    """Return the tick that the rest of the file suggests, or that makes the counts Unix times."""
    lowest, highest = _POSSIBLE_RATES_HZ
    start = np.median(stamps[:9])
    for tick in clock.ticks_s:
        rate_hz = 1 / (step * tick)
        # Another count can be this large by chance, but it then seldom keeps to whole seconds.
        is_unix = _UNIX_TIMES_S[0] < start * tick < _UNIX_TIMES_S[1] and tick in TICKS
        least_hz = lowest if tick == clock.likely_tick_s and is_unix else 0.5
        if (is_unix or tick == clock.likely_tick_s) and least_hz < rate_hz < highest:
            return tick
    return None


def _unambiguous_tick_s(
    clock: ClockSource, label: str, tick_s: float, step: float, signals: Floats
) -> float:
    """Choose between about 1 Hz and about 1 kHz. Only the faster follows a body smoothly."""
    rate_hz = 1 / (step * tick_s)
    if rate_hz < _AMBIGUOUS_RATES_HZ[0]:
        shorter = [tick for tick in clock.ticks_s if math.isclose(tick * 1000, tick_s)]
        fast_s, slow_s = (shorter[0], tick_s) if shorter else (0.0, 0.0)
    else:
        longer = [tick for tick in clock.ticks_s if math.isclose(tick, tick_s * 1000)]
        fast_s, slow_s = (tick_s, longer[0]) if longer else (0.0, 0.0)
    whole = signals[:, np.isfinite(signals).all(axis=0)]
    fast_hz = 1 / (step * fast_s) if fast_s else 0
    if not _AMBIGUOUS_RATES_HZ[0] <= fast_hz <= _AMBIGUOUS_RATES_HZ[1] or whole.shape[1] < 3:
        return tick_s
    variance = whole.var(axis=1).sum()
    is_smooth = np.diff(whole).var(axis=1).sum() < variance / 2
    is_moving = variance > (whole.mean(axis=1) ** 2).sum() / 1000
    if is_smooth and whole.shape[1] > fast_hz / 10:
        return fast_s
    if not is_smooth and (is_moving or whole.shape[1] < fast_hz / 4):
        return slow_s
    raise InputError(
        f"{label} gives {fast_hz / 1000:.3g} Hz in {TICKS.get(slow_s, 'one unit')} and "
        f"{fast_hz:.4g} Hz in {TICKS.get(fast_s, 'another')}; give the rate with --rate",
        code="RATE_NEEDED",
    )


def _is_hardware_counter(stamps: Floats) -> bool:
    steps = np.diff(stamps[:200])
    return bool((steps == np.round(steps)).all()) and len(set(steps)) <= 4
