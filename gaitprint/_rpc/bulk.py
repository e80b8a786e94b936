"""Keeps a bulk enrolment's outcomes in order, when some items fail before they are handed on."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from gaitprint._api.results import EnrolOutcome, Failure
from gaitprint.plugin import GaitprintError

_Item = TypeVar("_Item")


def refusal(subject: str, error: GaitprintError) -> EnrolOutcome:
    """Return the outcome of an item that was refused."""
    failure = Failure(code=error.code, message=error.message)
    return EnrolOutcome(subject=subject, enrolment=None, error=failure)


def enrol_in_order(
    items: Iterable[_Item | EnrolOutcome],
    enrol: Callable[[Iterator[_Item]], Iterator[EnrolOutcome]],
) -> Iterator[EnrolOutcome]:
    """Yield an outcome for each item: from `enrol`, unless the item is an outcome already."""
    waiting: deque[EnrolOutcome | None] = deque()

    def handed_on() -> Iterator[_Item]:
        for item in items:
            if isinstance(item, EnrolOutcome):
                waiting.append(item)
            else:
                waiting.append(None)
                yield item

    for outcome in enrol(handed_on()):
        while earlier := waiting.popleft():
            yield earlier
        yield outcome
    yield from filter(None, waiting)
