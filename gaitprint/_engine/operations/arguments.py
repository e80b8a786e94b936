"""Checks of what callers pass in."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import get_args

from gaitprint._api.inputs import Consent, Metric
from gaitprint.plugin import InputError

_MAX_NAME_LENGTH = 256
_MAX_ATTRIBUTES = 64
_MAX_TEXT_LENGTH = 4096


def check_name(noun: str, name: str) -> None:
    """Accept any printable name. Names never reach a path, a query's text or a log."""
    if not isinstance(name, str) or not name.strip():
        problem = "is empty or is not text"
    elif len(name) > _MAX_NAME_LENGTH:
        problem = f"has {len(name)} characters"
    elif any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        problem = "holds a control character or broken Unicode"
    else:
        return
    raise InputError(
        f"the {noun} {problem}; use 1 to {_MAX_NAME_LENGTH} printable characters",
        code="INVALID_NAME",
    )


def check_list(argument: str, names: Sequence[str]) -> None:
    """Accept a list of names, and refuse a bare name, which would be read letter by letter."""
    if isinstance(names, str):
        raise InputError(f"{argument} is one piece of text; give a list of names")
    for name in names:
        check_name(f"name in {argument}", name)


def check_rate(argument: str, rate: float) -> None:
    """Accept a share strictly between 0 and 1."""
    if not (isinstance(rate, Real) and 0 < float(rate) < 1):
        raise InputError(f"{argument} is {rate!r}; give a share between 0 and 1, such as 0.01")


def check_count(argument: str, count: int) -> None:
    """Accept a whole number from 1 up."""
    if not (isinstance(count, Integral) and int(count) >= 1):
        raise InputError(f"{argument} is {count!r}; give a whole number of 1 or more")


def check_search(top: int, fpir: float, metric: Metric | None = None) -> None:
    """Accept the arguments of an identification."""
    check_count("top", top)
    check_rate("fpir", fpir)
    if metric not in (None, *get_args(Metric)):
        raise InputError(f"there is no metric {metric!r}; choose vaf or mae")


def check_details(attributes: Mapping[str, str] | None, consent: Consent | None) -> None:
    """Accept a subject's attributes and consent."""
    if attributes and len(attributes) > _MAX_ATTRIBUTES:
        raise InputError(f"there are {len(attributes)} attributes; give at most {_MAX_ATTRIBUTES}")
    for name, value in (attributes or {}).items():
        check_name("attribute's name", name)
        _check_text(f"the attribute {name!r}", value)
    if consent:
        _check_text("the consent's reference", consent.reference)
        if consent.expire_time and consent.expire_time.utcoffset() is None:
            raise InputError("the consent's expiry has no time zone; give one, such as UTC")


def _check_text(what: str, text: str) -> None:
    if not (
        isinstance(text, str)
        and len(text) <= _MAX_TEXT_LENGTH
        and "\0" not in text
        and all(unicodedata.category(character) != "Cs" for character in text)
    ):
        raise InputError(f"{what} must be text of at most {_MAX_TEXT_LENGTH} characters, no NUL")
