"""Column headings: a name, and perhaps a unit in one of its many spellings."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from gaitprint.plugin._channels import KINDS, ChannelKind

TIME = ChannelKind(
    name="time",
    pattern="time_s",
    unit="s",
    scales={"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    finds_strides=False,
    identifies=False,
)
FOREIGN = "other"  # any unit that is not listed here
LENGTH = "mm or cm"
COUNTS = "counts"

_PER_SECOND = r"(?:(?:/|per)s(?:ec(?:ond)?)?|ps|s(?:ec)?-1|sec)"
_SPELLINGS = {
    "s": "s|secs?|seconds?|sek|с|秒",
    "ms": "ms|msecs?|millis(?:econds?)?|мс",
    "us": "us|usecs?|micros(?:econds?)?",
    "ns": "ns|nsecs?|nanos(?:econds?)?",
    "min": "mins?|minutes",
    "m/s2": "m/?s(?:ec)?-?2|m/s/s|mps2|mss|м/с2",
    "g": "g|g'?s|g-?force",
    "mg": "mg|milli-?g",
    "deg": "deg|degs|degrees?|°|o|grad|grados|graus|gradi|degrés?",
    "rad": "rad|rads|radians?",
    "deg/s": f"(?:degs?|degrees?|°|o|d|grad){_PER_SECOND}",
    "rad/s": f"(?:rads?|radians?){_PER_SECOND}",
    "mdeg/s": f"m(?:deg|°|d){_PER_SECOND}",
    LENGTH: "[cm]m",
    COUNTS: "counts?|lsb|(?:raw)?adc|bits?",
    FOREIGN: r"(?:deg|°|d|rad|c?m|mm|ft|km)/(?:s|sec|h)\S*|[mu]?v|volts?|[umn]?t|gauss|n|nm"
    r"|nmm|w|m|km|[kh]?pa|lux|°c|degreescelsius|%|hz|k?ohms?"
    r"|(?:n(?:\.?m{1,2})?|w)/kg|n\.m{1,2}|nounits?|local(?:flux)?|a\.?u\.?",
}
_UNIT = re.compile("|".join(f"({spelling})" for spelling in _SPELLINGS.values()))
_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_WORD_START = re.compile(r"(?<=[\s_/,:.-])(?=\S)|(?<=[a-z])(?=[A-Z])|(?=°)")
_MAX_CHARS = 200


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        index: From 0.
        heading: As written, or empty.
        name: The heading's letters and digits in lower case, less the unit.
        unit: As a kind of channel spells it, `LENGTH`, `COUNTS`, `FOREIGN` or None.
    """

    index: int
    heading: str = ""
    name: str = ""
    unit: str | None = None

    @property
    def label(self) -> str:
        """How a message refers to the column."""
        return repr(self.heading[:60]) if self.heading else f"column {self.index + 1}"

    @property
    def as_channel(self) -> str:
        """The heading as a channel name, were it one in another letter case or with spaces."""
        return self.heading.lower().replace(" ", "_")

    def unit_in(self, kind: ChannelKind) -> str | None:
        """Return the stated unit as `kind` spells it. For a rate, `rads` stands for rad/s."""
        return rate if (rate := f"{self.unit}/s") in kind.scales else self.unit

    def can_hold(self, kind: ChannelKind) -> bool:
        """Tell whether the column's unit, if it states one, suits a kind of channel."""
        return self.unit is None or not kind.scales or self.unit_in(kind) in kind.scales


def parse_column(index: int, heading: str, unit_cell: str = "") -> Column:
    """Read a heading, and the cell below it in a row of units."""
    return _parse_column(index, heading, unit_cell, KINDS[-1])


@lru_cache(maxsize=256)
def _parse_column(index: int, heading: str, unit_cell: str, latest: ChannelKind) -> Column:
    """`latest` only keys the cache, since each new kind of channel may bring new units."""
    text = unicodedata.normalize("NFKC", heading[:_MAX_CHARS])
    name, unit = _take_unit(text)
    letters = re.sub(r"[\W_]", "", name.lower())
    below = parse_unit(unit_cell)
    return Column(
        index,
        heading,
        letters,
        unit if unit and below in (None, FOREIGN, LENGTH, COUNTS) else below,
    )


def parse_unit(text: str) -> str | None:
    """Return our spelling of a unit, or None if the text is no unit."""
    plain = _plain_unit(text[:_MAX_CHARS])
    declared = (unit for kind in KINDS for unit in kind.scales if unit not in _SPELLINGS)
    if unit := next((unit for unit in declared if _plain_unit(unit) == plain), None):
        return unit
    match = _UNIT.fullmatch(plain)
    return list(_SPELLINGS)[match.lastindex - 1] if match and match.lastindex else None


@lru_cache(maxsize=256)
def _plain_unit(text: str) -> str:
    """Unify the ways to write a unit, so that `µT` is `uT` and `N·m²` is `Nm2`."""
    plain = unicodedata.normalize("NFKC", text.replace("Â", "")).lower()
    return re.sub(r"^in\s|[\s_^*·()\[\]{}]", "", plain).replace("−", "-").replace("μ", "u")


def _take_unit(text: str) -> tuple[str, str | None]:
    for match in _BRACKETED.finditer(text):
        if unit := parse_unit(match[1] or match[2] or ""):
            return text[: match.start()] + text[match.end() :], unit
    for start in _WORD_START.finditer(text, max(1, len(text) - 16)):
        name, ending = text[: start.start()], text[start.start() :]
        unit = parse_unit(ending)
        # A lone letter is as likely an axis (north) or a name as it is newtons or tesla.
        if unit and (len(ending) > 1 or ending in "sSgG°"):
            return name, unit
    return text, None
