"""Sample arrays get the checks that files get."""

import numpy as np
import pytest

from gaitprint._reading import read_recording, unit_doubt
from gaitprint.plugin import InputError, ReadOptions, Recording
from tests.reading.files import ANGLES, AXES, TIME, G, assert_holds, registry, warns


def scaled(channels, factor):
    return Recording(TIME, {name: values * factor for name, values in channels.items()})


def checked(recording, **options):
    return read_recording(recording, registry(), ReadOptions(**options))[1]


def test_sound_samples_pass_untouched():
    recording = scaled(AXES, 1)
    assert checked(recording) is recording
    assert unit_doubt(recording) is None
    assert_holds(checked(recording, unit="g"), AXES)


def test_milli_g_is_refused_by_name():
    with pytest.raises(InputError, match="looks to be in mg") as caught:
        checked(scaled(AXES, 1000 / G))
    assert caught.value.code == "IMPOSSIBLE_VALUES"


@pytest.mark.parametrize(
    ("channels", "factor", "unit"), [(AXES, 1 / G, "g"), (ANGLES, np.pi / 180, "rad")]
)
def test_another_unit_is_named_and_can_be_given(channels, factor, unit):
    recording = scaled(channels, factor)
    assert warns(checked(recording), f"looks to be in {unit},")
    assert f"--unit {unit}" in unit_doubt(recording)
    assert_holds(checked(recording, unit=unit), channels)


def test_a_lost_sample_and_a_dead_gyroscope_are_dropped():
    lost = {"acc_x_mps2": np.where(TIME == 1, -9999, AXES["acc_x_mps2"])}
    dead = {f"gyr_{axis}_dps": 0 * TIME for axis in "xyz"}
    recording = checked(Recording(TIME, AXES | lost | dead))
    assert list(recording.channels) == list(AXES)
    assert len(recording.time_s) == len(TIME) - 1
    assert len(recording.warnings) == 2
