"""What becomes of a cut file, an empty column and a row that is incomplete or impossible."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, InputError
from gaitprint.plugin._channels import kind_of
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile, search
from gaitprint.tables._rows import Rows
from gaitprint.tables._stamps import mend
from gaitprint.tables._text import counted

_LARGEST_CELL = 1e30


def check_whole(
    rows: Rows, profile: Profile, layout: Layout, is_canonical: bool, warnings: list[str]
) -> None:
    """Refuse a file that was cut off. A logger may be stopped inside a row, so its file is kept."""
    count = rows.values.shape[1]
    stated = search(profile.row_count, layout.banner) if profile.row_count else None
    is_short = stated is not None and count < float(stated[1])
    if (rows.is_cut and is_canonical) or (is_short and not rows.ends_line):
        raise InputError(
            "the file is truncated: it stops inside its last row; copy or export it again",
            code="TRUNCATED_FILE",
        )
    if stated and is_short:
        warnings.append(
            f"the header states {stated[1]} rows and {count} follow: it may be truncated"
        )
    if rows.is_cut:
        warnings.append("dropped the last row, which is cut short: the file may be truncated")
    _check_enough(count)


def filled_rows(required: Floats) -> int:
    """Count the rows up to the last sample. Beside a faster sensor, the rest are empty or zero."""
    is_empty = np.asarray(np.isnan(required).all(axis=0) | ~required.any(axis=0))
    count = len(is_empty) - int(np.argmin(is_empty[::-1]))
    return count if len(required) > 2 and count < 0.9 * len(is_empty) else len(is_empty)


def drop_empty_channels(signals: Mapping[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    """Leave out a channel so empty that keeping it would cost the others most of their rows."""
    counts = {name: np.count_nonzero(np.isfinite(values)) for name, values in signals.items()}
    most = max(counts.values())
    for name, count in counts.items():
        if count < most / 2:
            warnings.append(f"left out {name}, which has {count} values in {most} rows")
    return {name: values for name, values in signals.items() if counts[name] >= most / 2}


def complete_rows(
    time_s: Floats, signals: Mapping[str, Floats], first_fault: str | None, warnings: list[str]
) -> tuple[Floats, NDArray[np.intp]]:
    """Return the rows that have a time and every value, in order of time, and their times."""
    values = np.array(list(signals.values()))
    whole = np.isfinite(time_s) & (np.abs(values) < _LARGEST_CELL).all(axis=0)
    if not whole.all():
        example = f" ({first_fault})" if first_fault else ""
        warnings.append(f"dropped {counted((~whole).sum(), 'row')} with a missing value{example}")
    rows = np.flatnonzero(whole)
    _check_enough(len(rows))
    time_s, order = mend(time_s[rows], values[0, rows], warnings)
    _check_enough(len(time_s))
    return time_s, rows[order]


def possible_rows(signals: Mapping[str, Floats], warnings: list[str]) -> NDArray[np.bool_]:
    """Mark the rows that have no value that a body cannot give, such as -9999 for a lost sample."""
    keep = np.ones(len(next(iter(signals.values()))), dtype=bool)
    for name, values in signals.items():
        kind = kind_of(name)
        sizes = np.abs(values)
        if np.count_nonzero(sizes > max(map(abs, kind.plausible))) > len(values) / 3:
            raise InputError(
                f"{name} reaches {sizes.max():.4g}, which no body can; export calibrated "
                "values or give their scale, as in --unit g/8192, and check the decimal mark",
                code="IMPOSSIBLE_VALUES",
            )
        keep &= sizes <= kind.max_magnitude
    if not keep.all():
        warnings.append(f"dropped {counted((~keep).sum(), 'row')} with an impossible value")
    return keep


def _check_enough(count: int) -> None:
    if count < 2:
        raise InputError(
            "the table has fewer than two whole rows of samples; record a few seconds of walking",
            code="NO_SAMPLES",
        )
