from dataclasses import replace

import numpy as np
import pytest
from gaitprint_dtw._model import Dtw, warping_cost

from gaitprint.plugin import InputError, Walk
from gaitprint.testing import IdentityModelConformance
from gaitprint_simulator import simulate


@pytest.fixture(scope="module", params=["goniometer", "accelerometer"])
def people(request):
    return [[simulate(p, walk, sensor=request.param) for walk in range(3)] for p in range(5)]


class TestConformance(IdentityModelConformance):
    model = Dtw(points=40)


@pytest.mark.parametrize(("reach", "cost"), [(0, 10), (1, 10), (2, 0)])
def test_warping_forgives_a_delay_within_its_reach(reach, cost):
    early, late = np.array([[0, 5, 0, 0, 0], [0, 0, 0, 5, 0]], float)[:, None, :, None]
    assert warping_cost(early, late, reach=reach) == [cost]


def test_where_strides_start_does_not_matter():
    phase = 2 * np.pi * np.arange(700)[:, None] / 100
    starts = 100 * np.arange(5)
    walk = Walk(
        channels=("knee_left_deg",),
        samples=20 * np.sin(phase) + 9 * np.sin(2 * phase + 1),
        rate_hz=100,
        bouts=np.array([[0, 700]]),
        strides=np.column_stack([starts, starts + 100]),
    )
    templates = {"stride": Dtw().fit([walk])["stride"][None]}
    later = replace(walk, strides=walk.strides + 38)
    assert Dtw().compare([later], templates).distance == pytest.approx([0], abs=1e-5)


@pytest.mark.parametrize("settings", [{"points": 2}, {"band": -0.1}, {"band": float("nan")}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="out of range"):
        Dtw(**settings)
