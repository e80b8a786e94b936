"""Simulated people, and ways to look at what the engine did."""

from contextlib import contextmanager
from functools import cache

import pytest

from gaitprint import EnrolItem, GaitprintError, Recording
from gaitprint_simulator import simulate
from tests.folders import files_in

PEOPLE = 8


@cache
def walk(person, take=0, **options):
    return simulate(person, take, **{"duration_s": 12.0, **options})


def only(recording, *channels):
    return Recording(recording.time_s, {name: recording.channels[name] for name in channels})


def part(recording, start, stop):
    channels = {name: values[start:stop] for name, values in recording.channels.items()}
    return Recording(recording.time_s[start:stop], channels)


def standing():
    moving = walk(0)
    return Recording(moving.time_s, dict.fromkeys(moving.channels, 0 * moving.time_s))


def enrol_people(service, people, **options):
    items = (EnrolItem(subject=f"p{person}", sources=walk(person)) for person in people)
    outcomes = list(service.bulk_enrol(items, **options))
    assert [outcome.error for outcome in outcomes] == [None] * len(outcomes)
    return outcomes


def names(answer):
    return [candidate.subject for candidate in answer.candidates]


def scores(answer):
    return {candidate.subject: candidate.score for candidate in answer.candidates}


def assert_same_ranking(answer, expected):
    assert names(answer) == names(expected)
    assert scores(answer) == pytest.approx(scores(expected), abs=0.01)


def lake_files(engine, *parts):
    files = (file for file in files_in(engine.settings.home) if file.suffix == ".parquet")
    return sorted(file for file in files if all(part in str(file) for part in parts))


@contextmanager
def refused(code, match=None):
    with pytest.raises(GaitprintError, match=match) as caught:
        yield
    assert caught.value.code == code
    assert "\n" not in caught.value.message
