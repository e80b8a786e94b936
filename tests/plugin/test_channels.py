import pytest

from gaitprint.plugin import channel_kind
from gaitprint.plugin._channels import ACCELERATION, ANGLE, KINDS, kind_of, required_channels

GYROSCOPE = ("gyr_x_dps", "gyr_y_dps", "gyr_z_dps")


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_a_kind_owns_its_canonical_names(kind):
    assert kind.among(name for other in KINDS for name in other.names) == list(kind.names)


def test_the_public_kinds_are_the_released_four():
    names = ["wrist_x_mps2", "toe_left_deg", "toe_left", "gyr_x_dps", "force_left_n"]
    assert list(map(channel_kind, names)) == ["acceleration", "angle", "contact", "other", "other"]


def test_a_gallery_requires_a_gyroscope_only_if_there_is_nothing_else():
    assert required_channels(["acc_x_mps2", *GYROSCOPE, "heel_left"]) == ("acc_x_mps2",)
    assert required_channels([*GYROSCOPE, "heel_left"]) == GYROSCOPE


def test_only_three_axes_make_a_vector():
    channels = ["acc_z_mps2", "acc_x_mps2", "acc_y_mps2", "wrist_x_mps2", *GYROSCOPE]
    assert ACCELERATION.vectors(channels) == {"acc_": list(ACCELERATION.names)}
    assert kind_of("gyr_x_dps").vectors(channels) == {"gyr_": list(GYROSCOPE)}


def test_each_joint_has_its_own_range():
    assert ANGLE.plausible_range("ankle_left_deg")[1] < ANGLE.plausible_range("knee_left_deg")[1]
    assert ANGLE.plausible_range("elbow_left_deg") == ANGLE.plausible
