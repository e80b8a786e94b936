import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitprint.numerics import body_axes, has_gravity

PHASE = np.linspace(0, 20 * np.pi, 1000, endpoint=False)
# Up, forward and left. The forward acceleration follows the vertical jerk.
MOTION = np.column_stack(
    [3 * np.cos(2 * PHASE) + np.cos(4 * PHASE), -2 * np.sin(2 * PHASE), np.sin(PHASE)]
)
GRAVITY = np.array([9.81, 0, 0])


def test_the_mean_of_a_swinging_foot_is_not_gravity():
    assert has_gravity(MOTION + GRAVITY)
    assert not has_gravity(MOTION)
    assert not has_gravity(MOTION + np.array([6.9, 0, 0]))


def test_a_sensor_may_be_turned_over_between_stretches():
    assert has_gravity(MOTION + GRAVITY, MOTION - GRAVITY)


@pytest.mark.parametrize("gravity", [GRAVITY, 0])
@pytest.mark.parametrize("seed", range(3))
def test_the_axes_undo_any_turn_of_the_sensor(seed, gravity):
    turn = Rotation.random(random_state=seed).as_matrix()
    measured = (MOTION + gravity) @ turn
    axes = body_axes(measured, jerk=np.gradient(measured, axis=0))
    assert axes == pytest.approx(turn, abs=0.01)


@pytest.mark.parametrize("gravity", [None, True])
def test_the_axes_of_a_dead_sensor_are_still_a_rotation(gravity):
    dead = np.zeros((4, 10, 3))
    assert np.linalg.det(body_axes(dead, jerk=dead, gravity=gravity)) == pytest.approx(1)
