import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitprint._walking import find_walk
from gaitprint.plugin import Recording
from gaitprint_signature._kernels import KernelBank, _draw
from gaitprint_signature._model import Signature, SignatureVersion1
from gaitprint_simulator import simulate

SENSORS = ["accelerometer", "goniometer"]


def walk_of(recording):
    walk = find_walk(recording)
    return walk.select([name for name in walk.channels if name.endswith(("_deg", "_mps2"))])


def vector(recording):
    return Signature().embed([walk_of(recording)])


def change_beside_strangers(sensor, altered):
    """How far `altered` lies from person 0's vector, as a share of the nearest stranger's."""
    own, *strangers = (vector(simulate(who, sensor=sensor)) for who in range(6))
    return np.linalg.norm(vector(altered) - own) / np.linalg.norm(strangers - own, axis=1).min()


@pytest.mark.parametrize("gravity", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_turning_the_sensor_changes_nothing(seed, gravity):
    walk = walk_of(simulate(seed, sensor="accelerometer"))
    if not gravity:
        walk = dataclasses.replace(walk, samples=walk.samples - walk.samples.mean(axis=0))
    turn = Rotation.random(random_state=seed).as_matrix()
    turned = dataclasses.replace(walk, samples=walk.samples @ turn)
    assert Signature().embed([turned]) == pytest.approx(Signature().embed([walk]), abs=2e-3)


def with_gyroscope(who, occasion=0, **options):
    return find_walk(simulate(who, occasion, sensor="accelerometer", gyroscope=True, **options))


@pytest.mark.parametrize("sign", [1, -1], ids=["android", "ios"])
def test_a_gyroscope_turns_with_the_sensor_and_either_sign_of_acceleration_will_do(sign):
    walk = with_gyroscope(1)
    turn = Rotation.random(random_state=1).as_matrix()
    samples = np.hstack([sign * walk.samples[:, :3] @ turn, walk.samples[:, 3:] @ turn])
    turned = dataclasses.replace(walk, samples=samples)
    assert Signature().embed([turned]) == pytest.approx(Signature().embed([walk]), abs=5e-3)


def test_a_gyroscope_fills_its_own_sections_and_leaves_the_first_alone():
    walk = with_gyroscope(0)
    without = walk.select(walk.channels[:3])
    first, *optional = (
        section.columns for section in Signature().vector_sections(without.channels)
    )
    full, plain, mixed = (Signature().embed(w) for w in ([walk], [without], [walk, without]))
    assert full[first].tolist() == plain[first].tolist()
    assert len(optional) == 2
    for columns in optional:
        assert full[columns].any()
        assert not plain[columns].any()
        assert mixed[columns] == pytest.approx(full[columns])


def test_a_gyroscope_beside_angles_is_ignored():
    walk = walk_of(simulate(0))
    more = dataclasses.replace(
        walk,
        channels=(*walk.channels, "gyr_x_dps", "gyr_y_dps", "gyr_z_dps"),
        samples=np.hstack([walk.samples, walk.samples[:, :3]]),
    )
    assert Signature().embed([more]).tolist() == Signature().embed([walk]).tolist()


def test_walks_at_two_paces_get_a_prototype_each():
    usual = simulate(0, sensor="accelerometer")
    slow, quick = walk_of(usual), walk_of(Recording(usual.time_s / 1.2, usual.channels))
    both = Signature().fit([quick, slow])
    assert both["stride_s"] == pytest.approx([slow.stride_s, quick.stride_s])
    assert both["vector"][0].tolist() == Signature().fit([slow])["vector"][0].tolist()
    assert not Signature().fit([slow, slow])["vector"][1].any()


def test_only_version_1_is_offered_for_older_galleries():
    assert Signature().earlier_version(1) == SignatureVersion1()
    assert Signature().earlier_version(0) is None


@pytest.mark.parametrize("sensor", SENSORS)
def test_where_the_walk_starts_matters_little(sensor):
    whole = simulate(0, sensor=sensor)
    late = whole.time_s > 4.3
    cut = Recording(whole.time_s[late], {k: v[late] for k, v in whole.channels.items()})
    assert change_beside_strangers(sensor, cut) < 0.25


@pytest.mark.parametrize("sensor", SENSORS)
def test_the_cadence_matters_little(sensor):
    usual = simulate(0, sensor=sensor)
    assert change_beside_strangers(sensor, Recording(usual.time_s / 1.2, usual.channels)) < 0.5


def test_an_offset_of_the_angles_changes_nothing():
    walk = walk_of(simulate(0))
    shifted = dataclasses.replace(walk, samples=walk.samples + 12)
    assert Signature().embed([shifted]) == pytest.approx(Signature().embed([walk]), abs=2e-3)


def test_a_channel_of_unknown_kind_is_described_whatever_its_unit():
    walk = dataclasses.replace(walk_of(simulate(0)), channels=("a", "b", "c", "d"))
    scaled = dataclasses.replace(walk, samples=walk.samples * [1, 10, 100, 1000])
    assert Signature().embed([scaled]) == pytest.approx(Signature().embed([walk]), abs=2e-3)


@pytest.mark.parametrize("spread", [None, 0.7])
def test_the_compiled_kernel_agrees_with_plain_convolution(spread):
    cycles = np.random.default_rng(0).standard_normal((3, 64, 4))
    bank = KernelBank(seed=0, kernels=20, bias_scale=spread)
    expected = []
    for inputs, delays, weights, thresholds in zip(*_draw(bank, 64, 4), strict=True):
        output = sum(
            weight * np.roll(cycles[..., channel], -int(delay), axis=1)
            for channel, taps in zip(inputs, weights, strict=True)
            for delay, weight in zip(delays, taps, strict=True)
        )
        scale = spread or np.sqrt(np.mean(output**2))
        expected += [np.mean(output > scale * threshold) - 0.5 for threshold in thresholds]
    assert bank.ppv(cycles) == pytest.approx(expected, abs=0.006)
