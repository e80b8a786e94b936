"""Any spelling of a table reads alike, and any damage gives a recording or one of our errors."""

import gzip

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.plugins.xsens_mvnx.suit import mvnx
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import ACC, ANGLES, CANONICAL, TIME, assert_holds, read, stamps, table

SAMPLES = [
    CANONICAL.encode(),
    gzip.compress(CANONICAL.encode(), mtime=0),
    table(
        "Rate;100\nTime;Acc X;Acc Y;Acc Z", stamps("{h}:{m}:{s},{ms:03}"), *ACC, separator=";"
    ).encode(),
    mvnx().encode(),
]


@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    order=st.permutations(range(3)),
    clock=st.sampled_from([("time_s", 1), ("Time[ms]", 1e3), ("timestamp", 1e6), ("T", 1e9)]),
    titles=st.lists(st.sampled_from(["", "Walk 2", "# made in 2024", "Größe: 1,80"]), max_size=3),
    is_trailing=st.booleans(),
)
def test_any_spelling_reads_alike(marks, encoding, line_end, order, clock, titles, is_trailing):
    columns = [(clock[0], np.round(TIME * clock[1], 2)), *ANGLES.items()]
    headings, values = zip(*(columns[place] for place in order), strict=True)
    text = table(marks[0].join(headings), *values, separator=marks[0], decimal=marks[1])
    text = "\n".join([*titles, text.replace("\n", marks[0] * is_trailing + "\n")])
    assert_holds(read(text.replace("\n", line_end).encode(encoding)), ANGLES)


@given(sample=st.sampled_from(range(len(SAMPLES))), edits=EDITS)
def test_damage_gives_only_our_errors(sample, edits):
    outcome(damaged(SAMPLES[sample], edits))
