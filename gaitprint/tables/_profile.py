"""What one device's tables look like."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Profile:
    """One kind of table, described by regular expressions that ignore letter case.

    The reader finds encodings, separators, titles, unit rows, clocks and stated rates by itself.

    Attributes:
        name: The device or program, for messages.
        banner: Must be found in the text above the samples, headings included.
        columns: Each channel's column: a pattern for its whole heading, or its number from 1
            in a table without headings. A heading is first cut down to letters and digits, and
            its unit is respelled: `Acc_X [m/s²]` is tried as `accx` and as `accx(m/s2)`.
            To fit, a table needs one signal, and every acceleration and clock that is listed.
            `{side}` in a channel's name stands for `--side`. `time_s` names the clock.
        headings: For a table that describes its columns in the banner: matches each description
            in order, with the groups `name` and `unit`.
        unit: Of the signals whose headings state none: `g`, `mg`, `m/s2`, `deg` or `rad`, or
            for raw counts a unit over the counts in it, as in `g/64`.
        ticks_s: By a clock's cut-down heading, what one count of it can be. The one that gives the
            likeliest rate is taken. Other clocks can be in s, ms, µs, ns or days.
        rate: Finds the sampling rate in the banner, in its first group.
        row_count: Finds the number of rows in the banner, in its first group.
        refusal: Why a table with this banner cannot be read, and the cure.
        reads_first_sensor: Whether to read the first of several sensors in a table, with a warning.
            Otherwise the user is asked for `--column`.

    Examples:
        >>> Profile(name="Acme brace", banner="acme", columns={"knee_left_deg": "potl"}).name
        'Acme brace'
    """

    name: str
    banner: str = ""
    columns: Mapping[str, str | int] = field(default_factory=dict)
    headings: str | None = None
    unit: str | None = None
    ticks_s: Mapping[str, Sequence[float]] = field(default_factory=dict)
    rate: str = (
        r"(?:(?:sampl\w{0,4}|update|output|frame|data|measurement)[ _]?(?:rate|freq\w*)|\bfs\b"
        r"|^\W{0,4}(?:rate|frequency))(?: ?[(\[]?hz[)\]]?)?[\"':=,; \t]{1,8}(\d+(?:[.,]\d+)?)"
        r"(?![\d.,]* ?(?:k|ms|s\b))"
    )
    row_count: str | None = None
    refusal: str | None = None
    reads_first_sensor: bool = False


def search(pattern: str, banner: str) -> re.Match[str] | None:
    """Search a banner as every pattern of a profile does."""
    return re.search(pattern, banner, re.IGNORECASE | re.MULTILINE)
