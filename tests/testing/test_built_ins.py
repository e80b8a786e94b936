"""Every built-in sensor and identity model passes the conformance suite, on simulated walks."""

from functools import cache

import pytest

from gaitprint import read_recording
from gaitprint._registry import Registry
from gaitprint.plugin import kind_of
from gaitprint.testing import ChannelKindConformance, IdentityModelConformance, SensorConformance
from gaitprint_simulator import simulate, write_walk
from tests.plugins.cyclogram import captures, stick_figure
from tests.plugins.insole import feet
from tests.plugins.loggers import devices
from tests.plugins.skeleton import bodies

REGISTRY = Registry()
SMALL_SEARCH = {"population": 30, "evaluations": 1500}


@cache
def walkers(sensor):
    return [[simulate(p, w, sensor=sensor, duration_s=12) for w in range(3)] for p in range(5)]


@pytest.fixture
def people(request):
    return walkers(request.cls.recorded_by)


@pytest.fixture(scope="class")
def examples(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("examples") / "walk"
    how = {"sensor": request.cls.sensor.name, "duration_s": 7}
    return [(write_walk(path, p, **how).read_bytes(), simulate(p, **how)) for p in range(2)]


class TestAccelerometer(SensorConformance):
    sensor = REGISTRY.sensors.create("accelerometer")


class TestGoniometer(SensorConformance):
    sensor = REGISTRY.sensors.create("goniometer")


class TestXsensMvnx(SensorConformance):
    sensor = REGISTRY.sensors.create("xsens-mvnx")


class TestMarkers(SensorConformance):
    sensor = REGISTRY.sensors.create("markers")

    @pytest.fixture
    def examples(self):
        return stick_figure.examples()


class TestBvh(SensorConformance):
    sensor = REGISTRY.sensors.create("bvh")

    @pytest.fixture
    def examples(self):
        return captures.bvh_examples()


class TestLogger(SensorConformance):
    sensor = REGISTRY.sensors.create("logger")

    @pytest.fixture
    def examples(self):
        return devices.examples()


class TestSignatureOnAngles(IdentityModelConformance):
    model = REGISTRY.identity_models.create("signature")
    recorded_by = "goniometer"


class TestSignatureOnAcceleration(TestSignatureOnAngles):
    recorded_by = "accelerometer"


class TestFuzzyNarxOnAngles(IdentityModelConformance):
    model = REGISTRY.identity_models.create("fuzzy-narx")
    recorded_by = "goniometer"


class TestFuzzyNarxOnAcceleration(TestFuzzyNarxOnAngles):
    recorded_by = "accelerometer"


class TestGffsm3(IdentityModelConformance):
    model = REGISTRY.identity_models.create("gffsm-3", SMALL_SEARCH)
    recorded_by = "accelerometer"


class TestGffsm5(TestGffsm3):
    model = REGISTRY.identity_models.create("gffsm-5", SMALL_SEARCH)


class TestCyclogram(IdentityModelConformance):
    model = REGISTRY.identity_models.create("cyclogram")
    recorded_by = "goniometer"


class TestSkeletonSensor(SensorConformance):
    sensor = REGISTRY.sensors.create("skeleton")

    @pytest.fixture
    def examples(self):
        return [(bodies.table(body), bodies.completed(body)) for body in map(bodies.body, (0, 1))]


class TestInsoleSensor(SensorConformance):
    sensor = REGISTRY.sensors.create("insole")

    @pytest.fixture
    def examples(self):
        return [(feet.table(walk), walk) for walk in map(feet.forces, (0, 1))]


class TestSkeletonModel(IdentityModelConformance):
    model = REGISTRY.identity_models.create("skeleton")

    @pytest.fixture
    def people(self):
        return [[bodies.completed(bodies.body(p, w)) for w in range(2)] for p in range(5)]


class TestInsoleModel(IdentityModelConformance):
    model = REGISTRY.identity_models.create("insole")

    @pytest.fixture
    def people(self):
        return [[read_recording(feet.forces(p, w)) for w in range(2)] for p in range(5)]


class TestJointPosition(ChannelKindConformance):
    kind = kind_of("hip_left_x_m")

    @pytest.fixture
    def recordings(self):
        return [bodies.samples(bodies.body(0, walk)) for walk in range(2)]


class TestLegSwing(TestJointPosition):
    kind = kind_of("swing_left_deg")


class TestImagePosition(ChannelKindConformance):
    kind = kind_of("hip_left_x_px")

    @pytest.fixture
    def recordings(self):
        return [bodies.samples(bodies.filmed(bodies.body(0, walk)), "px") for walk in range(2)]


class TestForce(ChannelKindConformance):
    kind = kind_of("force_left_n")

    @pytest.fixture
    def recordings(self):
        return [feet.forces(0, walk) for walk in range(2)]


def test_no_built_in_is_left_out():
    suites = [suite for name, suite in globals().items() if name.startswith("Test")]
    parts = (getattr(suite, key, None) for suite in suites for key in ("sensor", "model", "kind"))
    tested = {part.name for part in parts if part}
    built_ins = [plugin for plugin in REGISTRY.describe() if plugin.package == "gaitprint"]
    offered = ((*one.sensors, *one.identity_models, *one.channel_kinds) for one in built_ins)
    assert tested == {name for names in offered for name in names}
