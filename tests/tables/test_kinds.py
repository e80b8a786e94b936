"""The table reader handles a kind of channel from its declaration alone."""

import io

import numpy as np
import pytest

from gaitprint.plugin import ChannelKind, InputError, Limits, ReadOptions
from gaitprint.tables import Profile, TableSensor
from tests.kinds import declared
from tests.reading.files import PHASE, TIME, assert_holds, table

PULL = np.round(700 * np.clip(np.sin(PHASE), 0, None), 2)
CHANNELS = {"pull_left_dan": PULL}
RATE = np.round(3 * np.sin(PHASE), 4)


class Strap(TableSensor):
    name = "strap"
    profiles = (Profile(name="strap", columns={"pull_left_dan": "leftpull"}),)


@pytest.fixture(autouse=True)
def _declared():
    kind = ChannelKind(
        name="pull",
        pattern="pull_.*_dan",
        suffix="_dan",
        unit="daN",
        scales={"daN": 1.0, "MN": 1e5, "uN·m²": 2.0},
        plausible=(-100, 5000),
        max_magnitude=9000,
    )
    with declared(kind):
        yield


def read(text, sensor=None, **options):
    return (sensor or Strap()).read(io.BytesIO(text.encode()), ReadOptions(**options), Limits())


def test_its_canonical_names_are_read():
    text = table("time_s,pull_left_dan,pull_right_dan", TIME, PULL, PULL)
    assert Strap().recognise(text.encode()) == 0.7
    assert_holds(read(text), CHANNELS | {"pull_right_dan": PULL})
    assert not read(text).warnings


@pytest.mark.parametrize("unit", ["uN·m²", "µN m^2", "μNm2"])
def test_its_units_may_be_spelt_in_any_way(unit):
    assert_holds(read(table(f"time,Left pull ({unit})", TIME, PULL / 2)), CHANNELS)


def test_its_units_are_converted_or_asked_for():
    with pytest.raises(InputError, match="no body"):
        read(table("time,Left pull (MN)", TIME, PULL))
    small = np.round(PULL / 1000, 2) / 100
    scaled = {"pull_left_dan": small * 1e5}
    assert_holds(read(table("time,Left pull (MN)", TIME, small)), scaled)
    bare = table("time,Left pull", TIME, small)
    assert_holds(read(bare, unit="MN"), scaled)
    with pytest.raises(InputError, match="for the pull; give --unit daN or --unit MN"):
        read(bare)


def test_a_column_named_by_the_user_needs_no_unit():
    assert_holds(read(table("time,a", TIME, PULL), columns={"pull_left_dan": "a"}), CHANNELS)


def test_a_channel_of_no_kind_is_left_out_with_a_warning():
    found = read(table("time_s,pull_left_dan,emg_left_mv", TIME, PULL, RATE))
    assert list(found.channels) == ["pull_left_dan"]
    assert "left out 'emg_left_mv'" in found.warnings[0]


@pytest.mark.parametrize("channel", ["gyr_x_dps", "shank_pitch_dps"])
@pytest.mark.parametrize(("heading", "unit"), [("wx (rad/s)", None), ("wx", "rad/s")])
def test_a_gyroscope_alone_is_read_and_converted(channel, heading, unit):
    columns = {channel: "wx", "gyr_y_dps": "wy", "gyr_z_dps": "wz"}

    class Gyroscope(TableSensor):
        name = "gyroscope"
        profiles = (Profile(name="gyroscope", columns=columns, unit=unit),)

    if channel != "gyr_x_dps":
        del columns["gyr_y_dps"], columns["gyr_z_dps"]
    headings = ",".join(heading.replace("wx", key) for key in columns.values())
    text = table(f"time,{headings}", TIME, *[RATE] * len(columns))
    assert Gyroscope().recognise(text.encode()) == 0.7
    np.testing.assert_allclose(read(text, Gyroscope()).channels[channel], np.degrees(RATE))
