"""Each test of the conformance suite passes a sound plugin, and fails one with a planted fault."""

import inspect
import io
import itertools
import sys
import time
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from types import SimpleNamespace

import numpy as np
import pytest

from gaitprint.plugin import Comparison, IdentityModel, InputError, Limits, Recording, hookimpl
from gaitprint.tables import Profile, TableSensor
from gaitprint.testing import IdentityModelConformance, SensorConformance
from gaitprint_simulator import simulate

KNEE = "knee_left_deg"
CALLS = itertools.count()
SHARED = {}


class SoundSensor(TableSensor):
    name = "planted"
    profiles = (Profile(name="Planted", banner="planted", columns={KNEE: "bend"}, unit="deg"),)

    def adjust(self, recording, *, is_canonical):
        return Recording(*self.spoil(recording.time_s, recording.channels[KNEE]))

    def spoil(self, time_s, knee):
        return time_s, {KNEE: knee}


class InRadians(SoundSensor):
    def spoil(self, time_s, knee):
        return time_s, {KNEE: np.radians(knee)}


class Inverted(SoundSensor):
    def spoil(self, time_s, knee):
        return time_s, {KNEE: 180 - knee}


class InMilliseconds(SoundSensor):
    def spoil(self, time_s, knee):
        return 1000 * time_s, {KNEE: knee}


class InG(SoundSensor):
    def spoil(self, time_s, knee):
        phone = simulate(0, sensor="accelerometer")
        return phone.time_s, {name: values / 9.81 for name, values in phone.channels.items()}


class OnTheWrongLeg(SoundSensor):
    def spoil(self, time_s, knee):
        return time_s, {"knee_right_deg": knee}


class Drifting(SoundSensor):
    def spoil(self, time_s, knee):
        return time_s, {KNEE: knee + 1e-6 * next(CALLS)}


class RacingSensor(SoundSensor):
    def spoil(self, time_s, knee):
        return time_s, {KNEE: through_shared_state(knee)}


class Greedy(SoundSensor):
    def recognise(self, head):
        return 1.0


class Timid(SoundSensor):
    def recognise(self, head):
        return 0.01


class Gullible(SoundSensor):
    def read(self, file, options, limits):
        try:
            return super().read(file, options, limits)
        except InputError:
            return Recording([0, 1], {KNEE: [0, 0]})


class Brittle(SoundSensor):
    def read(self, file, options, limits):
        return super().read(io.BytesIO(file.read().decode().encode()), options, limits)


class Unbounded(SoundSensor):
    def read(self, file, options, limits):
        return super().read(file, options, Limits())


@dataclass(frozen=True)
class SoundModel(IdentityModel):
    name = "planted"

    def fit(self, walks):
        return {"levels": self.levels(walks)}

    def compare(self, probe, templates):
        return Comparison(distance=self.distance(self.levels(probe), templates["levels"]))

    def levels(self, walks):
        samples = np.concatenate([walk.samples for walk in walks])
        return np.percentile(samples - samples.mean(axis=0), [5, 25, 50, 75, 95], axis=0).ravel()

    def distance(self, ours, theirs):
        return np.linalg.norm(theirs - ours, axis=1)


class Backwards(SoundModel):
    def distance(self, ours, theirs):
        return -super().distance(ours, theirs)


class Blind(SoundModel):
    def distance(self, ours, theirs):
        return np.zeros(len(theirs))


class Relative(SoundModel):
    def distance(self, ours, theirs):
        return super().distance(ours, theirs) / super().distance(ours, theirs).sum()


class Overwriting(SoundModel):
    def distance(self, ours, theirs):
        theirs -= ours
        return np.linalg.norm(theirs, axis=1)


class Ragged(SoundModel):
    def fit(self, walks):
        return super().fit(walks) | {"strides": walks[0].strides}


class Unseeded(SoundModel):
    def levels(self, walks):
        return super().levels(walks) + np.random.default_rng().normal(0, 1e-6)


class RacingModel(SoundModel):
    def levels(self, walks):
        return through_shared_state(super().levels(walks))


class Dividing(SoundModel):
    def levels(self, walks):
        with np.errstate(invalid="ignore"):
            return super().levels(walks) / np.tile(walks[0].samples.std(axis=0), 5)


class Presuming(SoundModel):
    def levels(self, walks):
        return super().levels(walks) + walks[0].channels.index(KNEE)


class Boasting(SoundModel):
    predicts = True


class Remembering(SoundModel):
    def __init__(self):
        object.__setattr__(self, "seen", [])

    def fit(self, walks):
        self.seen.append(walks)
        return super().fit(walks)

    def distance(self, ours, theirs):
        return super().distance(ours, theirs) / (1 + len(self.seen))


class Misnamed(SoundModel):
    @property
    def name(self):
        return "planted"


def through_shared_state(values):
    SHARED["last"] = values
    time.sleep(0.02)
    return SHARED["last"]


@pytest.fixture(scope="module")
def people():
    return [[simulate(person, walk, duration_s=10) for walk in range(2)] for person in range(5)]


@pytest.fixture(scope="module")
def examples(people):
    def example(walk):
        rows = [f"{t:.2f},{v:.3f}" for t, v in zip(walk.time_s, walk.channels[KNEE], strict=True)]
        content = "\n".join(["Planted", "time,bend", *rows, ""]).encode()
        return content, Recording(walk.time_s, {KNEE: walk.channels[KNEE]})

    return [example(walks[0]) for walks in people[:2]]


@pytest.fixture
def check(request, monkeypatch):
    """Installs a class as a plugin, and runs one test of the suite on it."""

    def check(cls, test):
        is_sensor = issubclass(cls, SoundSensor)
        hook = "register_sensors" if is_sensor else "register_identity_models"
        module = SimpleNamespace(**{hook: hookimpl(lambda: [cls])})
        monkeypatch.setitem(sys.modules, "planted", module)
        points = [*entry_points(group="gaitprint"), EntryPoint("planted", "planted", "gaitprint")]
        monkeypatch.setattr("gaitprint._registry.entry_points", lambda group: points)
        suite = SensorConformance() if is_sensor else IdentityModelConformance()
        suite.sensor = suite.model = cls()
        method = getattr(suite, f"test_{test}")
        method(*map(request.getfixturevalue, inspect.signature(method).parameters))

    return check


FAULTS = [
    (Timid, "recognises_only_its_own_files", "as confidently"),
    (Greedy, "recognises_only_its_own_files", "claims an empty file"),
    (InRadians, "reads_the_expected_values", f"{KNEE} is 1"),
    (OnTheWrongLeg, "reads_the_expected_values", "knee_right_deg"),
    (InRadians, "units_and_signs_are_canonical", "give degrees"),
    (Inverted, "units_and_signs_are_canonical", "looks inverted"),
    (InMilliseconds, "units_and_signs_are_canonical", "in seconds"),
    (InG, "units_and_signs_are_canonical", "give m/s²"),
    (Gullible, "refuses_foreign_files", "an empty file was read"),
    (Brittle, "refuses_foreign_files", "UnicodeDecodeError"),
    (Brittle, "survives_damaged_files", "UnicodeDecodeError"),
    (Unbounded, "keeps_to_the_limit_on_samples", "raise LimitError"),
    (Drifting, "is_deterministic", "second reading differs"),
    (RacingSensor, "is_thread_safe", "threads share"),
    (Drifting, "round_trip_through_the_lake", "other samples"),
    (Misnamed, "is_registered", "no plugin registers planted"),
    (Backwards, "own_walks_score_above_others", "only 0 of 20"),
    (Blind, "own_walks_score_above_others", "only 0 of 20"),
    (Ragged, "templates_have_fixed_shapes", "cannot be stacked"),
    (Relative, "rows_are_independent", "depend on the others"),
    (Unseeded, "is_deterministic", "seed any random"),
    (Overwriting, "leaves_its_inputs_alone", "changed the templates"),
    (RacingModel, "is_thread_safe", "threads share"),
    (Dividing, "survives_poor_walks", "NaN"),
    (Presuming, "survives_poor_walks", "a single channel raised ValueError"),
    (Boasting, "optional_parts_agree", "disagree"),
    (Remembering, "round_trip_through_the_lake", "compare differently"),
]


@pytest.mark.parametrize(("cls", "test", "complaint"), FAULTS)
def test_a_fault_is_caught(check, cls, test, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(cls, test)


@pytest.mark.parametrize(
    ("cls", "test"),
    [
        (cls, name.removeprefix("test_"))
        for cls, suite in [(SoundSensor, SensorConformance), (SoundModel, IdentityModelConformance)]
        for name in vars(suite)
        if name.startswith("test_")
    ],
)
def test_without_the_fault_it_passes(check, cls, test):
    check(cls, test)


def test_the_users_own_store_is_left_alone(check, monkeypatch, tmp_path_factory):
    theirs = tmp_path_factory.mktemp("theirs")
    monkeypatch.setenv("GAITPRINT_LAKE_URL", str(theirs))
    monkeypatch.setenv("GAITPRINT_CONFIG", str(theirs / "absent.toml"))
    check(SoundModel, "round_trip_through_the_lake")
    assert not list(theirs.iterdir())
