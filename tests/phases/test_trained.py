import json
import zipfile

import numpy as np
import pytest

from gaitprint._phases import find_phases
from gaitprint._phases.trained import TrainedModel
from gaitprint._registry import Registry
from gaitprint.plugin import InputError, PluginError
from gaitprint_gffsm._baselines import MimoArx
from gaitprint_gffsm._models import Gffsm5
from gaitprint_gffsm._scheme import FourStates
from tests.plugins.gffsm.waist import labelled

HEADER = {"format": 1, "model": "mimo-arx", "version": 1, "settings": {"order": 1}}


def write_model(path, a=None, **changes):
    np.savez(path, a=np.eye(4) if a is None else a, b=np.zeros((2, 4)))
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("gaitprint.json", json.dumps(HEADER | changes))
    return path


def test_a_saved_model_predicts_the_same_and_opens_in_numpy(tmp_path):
    example = labelled()
    trained = TrainedModel.fit(Gffsm5(evaluations=300, seed=4), [example])
    trained.save(tmp_path / "model")
    loaded = TrainedModel.load(tmp_path / "model", Registry())
    assert loaded.model == trained.model
    assert np.array_equal(loaded.predict(example.walk), trained.predict(example.walk))
    with np.load(tmp_path / "model") as arrays:
        assert arrays["rules"].shape == (8, 2, 5)


def test_the_first_format_opens(tmp_path):
    loaded = TrainedModel.load(write_model(tmp_path / "m.npz"), Registry())
    assert loaded.predict(labelled().walk) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"format": 2}, "MODEL_VERSION"),
        ({"version": 2}, "MODEL_VERSION"),
        ({"model": "gone"}, "UNKNOWN_PLUGIN"),
        ({"settings": {"order": 0}}, "INVALID_SETTING"),
        ({"settings": 3}, "BAD_MODEL_FILE"),
        ({"a": np.full((4, 4), np.nan)}, "BAD_MODEL_FILE"),
        ({"a": np.array([{"pickled": 1}])}, "BAD_MODEL_FILE"),
    ],
)
def test_files_that_cannot_be_trusted_are_refused(changes, code, tmp_path):
    with pytest.raises(InputError) as refusal:
        TrainedModel.load(write_model(tmp_path / "m.npz", **changes), Registry())
    assert refusal.value.code == code


def test_a_file_cut_short_is_refused(tmp_path):
    path = write_model(tmp_path / "m.npz")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        TrainedModel.load(path, Registry())


def test_a_model_that_breaks_its_contract_is_named():
    class Broken(MimoArx):
        def fit(self, examples):
            return {"a": np.array([np.inf])}

        def predict(self, walk, learnt):
            return np.zeros((3, 4))

    with pytest.raises(PluginError, match="mimo-arx learnt"):
        TrainedModel.fit(Broken(), [labelled()])
    with pytest.raises(PluginError, match="mimo-arx did not give"):
        TrainedModel(Broken(), {}).predict(labelled().walk)


def test_a_model_or_a_scheme_that_raises_is_named(monkeypatch):
    example = labelled()
    monkeypatch.setattr(MimoArx, "fit", lambda *_: 1 / 0)
    monkeypatch.setattr(FourStates, "propose", lambda *_: 1 / 0)
    with pytest.raises(PluginError, match="model mimo-arx failed"):
        TrainedModel.fit(MimoArx(), [example])
    with pytest.raises(PluginError, match="model mimo-arx failed"):
        TrainedModel(MimoArx(), {}).predict(example.walk)
    with pytest.raises(PluginError, match="scheme four-states failed"):
        find_phases(example.walk, Registry())
