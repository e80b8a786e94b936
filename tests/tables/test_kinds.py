"""The table reader handles a kind of channel from its declaration alone."""

import io

import numpy as np
import pytest

from gaitprint.plugin import InputError, Limits, ReadOptions
from gaitprint.plugin._channels import KINDS, ChannelKind, kind_of
from gaitprint.tables import Profile, TableSensor
from gaitprint.tables._headings import parse_column
from tests.reading.files import PHASE, TIME, assert_holds, table

FORCE = np.round(700 * np.clip(np.sin(PHASE), 0, None), 2)
CHANNELS = {"force_left_n": FORCE}


class Insole(TableSensor):
    name = "insole"
    profiles = (Profile(name="insole", columns={"force_left_n": "leftforce"}),)


@pytest.fixture(autouse=True)
def _declared():
    kind = ChannelKind(
        name="force",
        pattern="force_.*_n",
        names=("force_left_n", "force_right_n"),
        suffix="_n",
        unit="N",
        scales={"N": 1.0, "kN": 1000.0},
        plausible=(-100, 5000),
        largest=9000,
    )
    for change in (KINDS.append, KINDS.remove):
        change(kind)
        kind_of.cache_clear()
        parse_column.cache_clear()
        if kind in KINDS:
            yield


def read(text, **options):
    return Insole().read(io.BytesIO(text.encode()), ReadOptions(**options), Limits())


def test_its_canonical_names_are_read():
    text = table("time_s,force_left_n,force_right_n", TIME, FORCE, FORCE)
    assert Insole().recognise(text.encode()) == 0.7
    assert_holds(read(text), CHANNELS | {"force_right_n": FORCE})
    assert not read(text).warnings


def test_its_units_are_converted_or_asked_for():
    assert_holds(read(table("time,Left force (kN)", TIME, FORCE / 1000)), CHANNELS)
    bare = table("time,Left force", TIME, FORCE / 1000)
    assert_holds(read(bare, unit="kN"), CHANNELS)
    with pytest.raises(InputError, match="--unit N or --unit kN"):
        read(bare)


def test_its_range_is_kept_to():
    with pytest.raises(InputError, match="no body"):
        read(table("time_s,force_left_n", TIME, FORCE * 1000))
