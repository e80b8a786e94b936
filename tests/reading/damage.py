"""Damages a file at random, and checks that reading it gives a recording or one of our errors."""

import warnings

from hypothesis import strategies as st

from gaitprint.plugin import InputError, LimitError
from tests.reading.files import read

NOISE = st.binary(max_size=6) | st.text('0123456789,;.:-"e<>/{}[] \t\n', max_size=6).map(str.encode)
# Where to edit, from 0 to 1; how many bytes to take out, or None to overwrite; and what to put in.
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.none() | st.integers(0, 300), NOISE), min_size=1, max_size=4
)


def damaged(data, edits):
    """Apply edits, most of them near the start or the end, where the headers are."""
    for place, length, noise in edits:
        start = int((3 * place**2 - 2 * place**3) ** 2 * len(data))
        data = data[:start] + noise + data[start + (len(noise) if length is None else length) :]
    return data


def outcome(data):
    """Return all that a user is told of a file. Any other error or warning fails the test."""
    with warnings.catch_warnings(action="error"):
        try:
            told = " ".join(read(data).warnings)
        except (InputError, LimitError) as error:
            told = error.message
    assert told.isprintable()
    return told
