import dataclasses

import numpy as np
import pytest

from gaitprint.plugin import InputError
from gaitprint_cyclogram._backtest import hold_out_end, repeat_last_stride, run_backtest
from gaitprint_cyclogram._networks import METHODS, Body, Example, Forecaster
from tests.plugins.cyclogram.loops import HIP_KNEE, ellipse, leg, phases, walk_of


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster.train([Example(walk_of(leg(phases(4))), Body(65, 23))], HIP_KNEE)


@pytest.fixture(scope="module")
def held_out():
    return Example(walk_of(leg(phases(4, start=1.0))), Body(65, 23))


def test_the_networks_have_the_papers_sizes(forecaster):
    sizes = {
        method: [(len(net.input_mean), net.hidden.shape[1], len(net.output_mean)) for net in nets]
        for method, nets in forecaster.networks.items()
    }
    assert sizes["five-angles"] == [(5, 7, 1)] * 2
    assert sizes["11-7-2"] == [(11, 7, 2)]
    assert sizes["inclination"] == [(9, 7, 3)]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_continues_a_known_cycle(forecaster, held_out, method):
    assert run_backtest(forecaster, held_out).errors(method)["rms_deg"] < 1.5


def test_the_linear_model_recovers_a_linear_system(forecaster, held_out):
    assert run_backtest(forecaster, held_out).errors("linear")["rms_deg"] < 0.1


def test_the_weight_tells_what_the_hip_cannot():
    def example(weight_kg, start=0.0):
        return Example(walk_of(leg(phases(3, start=start)) * [1, weight_kg / 70]), Body(weight_kg))

    forecaster = Forecaster.train([example(weight) for weight in (50, 70, 90)], HIP_KNEE)
    heavy = example(85, start=1.0)
    assert run_backtest(forecaster, heavy).errors("11-7-2")["y_rms_deg"] < 1.5
    assert run_backtest(forecaster, Example(heavy.walk)).errors("11-7-2")["y_rms_deg"] > 5


def test_a_weight_that_never_varied_in_training_changes_nothing(forecaster, held_out):
    other = run_backtest(forecaster, held_out._replace(body=Body(110, 70)))
    assert other.errors("11-7-2") == run_backtest(forecaster, held_out).errors("11-7-2")


def test_the_inclination_network_learns_the_next_cycles_inclination():
    examples = [Example(walk_of(ellipse(30, 12, angle, phases(3)))) for angle in (70, 85, 100, 115)]
    forecaster = Forecaster.train(examples, HIP_KNEE)

    points = ellipse(30, 12, 95, phases(3))
    (network,) = forecaster.networks["inclination"]
    inclination = 95 + 180 * round((forecaster.context[1, 2] - 95) / 180)
    inputs = np.append(points[[92, 84, 76, 68]].T, inclination)
    assert network.predict(inputs) == pytest.approx([*points[100], inclination], abs=1)
    assert run_backtest(forecaster, Example(walk_of(points))).errors("inclination")["rms_deg"] < 2


def test_no_forecast_sees_the_future(forecaster, held_out):
    samples = held_out.walk.samples.copy()
    samples[120:] += 40
    changed = Example(dataclasses.replace(held_out.walk, samples=samples), held_out.body)
    one, other = run_backtest(forecaster, held_out), run_backtest(forecaster, changed)
    assert one.start_s[0] == pytest.approx(1.2)
    for method, forecasts in one.forecasts.items():
        assert other.forecasts[method][0] == pytest.approx(forecasts[0])
        assert other.forecasts[method][1] != pytest.approx(forecasts[1])


def test_the_last_stride_is_repeated_at_its_own_length():
    samples = leg(phases(3, length=90))
    assert repeat_last_stride(samples[:150], 100) == pytest.approx(samples[150:250])


def test_the_end_of_a_lone_walk_is_held_out(forecaster):
    walk = walk_of(leg(phases(6)))
    start, first = hold_out_end(walk)
    assert start.bouts.tolist() == [[0, 400]]
    assert run_backtest(forecaster, Example(walk), first=first).start_s[0] == pytest.approx(4)


def test_too_little_walking_is_refused(forecaster):
    with pytest.raises(InputError, match="too little walking"):
        Forecaster.train([Example(walk_of(leg(phases(length=80)), 80))], HIP_KNEE)
    with pytest.raises(InputError, match="unbroken strides"):
        run_backtest(forecaster, Example(walk_of(leg(phases(2)))))


def test_networks_are_saved_as_arrays(forecaster, held_out, tmp_path):
    forecaster.save(path := tmp_path / "networks")
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    before, after = (
        run_backtest(forecaster, held_out),
        run_backtest(Forecaster.load(path), held_out),
    )
    for method, forecasts in before.forecasts.items():
        assert np.array_equal(after.forecasts[method], forecasts)

    np.savez(tmp_path / "newer.npz", **arrays | {"format": 2})
    with pytest.raises(InputError, match="upgrade"):
        Forecaster.load(tmp_path / "newer.npz")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        Forecaster.load(path)
