import pytest

from gaitprint_simulator import write_walk
from tests.cli.running import run

METHODS = ["five-angles", "11-7-2", "inclination", "no-inclination", "linear", "last-stride"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walks")
    return [write_walk(folder / f"walk{number}.csv", 1, number, duration_s=9) for number in (0, 1)]


def test_cyclogram_prints_and_draws(walks, tmp_path):
    ran = run("cyclogram", walks[0], "--of", "velocity")
    assert "thigh right - knee right, in deg/s" in ran.out
    assert ran.out.count("Symmetry") == 2
    assert (tmp_path / "walk0-cyclogram.png").read_bytes().startswith(b"\x89PNG")


def test_cyclogram_measures_a_real_suits_walk(real_data, tmp_path):
    result = run("cyclogram", real_data / "devices/mvnx-v4-walk-day1.mvnx", "--json").json
    hip_knee, *others = result["diagrams"]
    assert (hip_knee["x"], hip_knee["y"], len(others)) == ("hip_right_deg", "knee_right_deg", 6)
    assert hip_knee["x_range"] == pytest.approx([42] * len(result["start_s"]), abs=8)
    assert result["in_step"][0]["pca_deg"] == pytest.approx([45] * len(result["start_s"]), abs=8)
    assert list(tmp_path.iterdir()) == []


def test_forecast_prints_and_draws_from_a_lone_walk(walks, tmp_path):
    ran = run("forecast", walks[0], "--plot", "out.svg")
    assert [line.split()[0] for line in ran.out.splitlines()[3:9]] == METHODS
    assert "given segment" in (tmp_path / "out.svg").read_text()


def test_kept_networks_forecast_the_same(walks):
    body = ("--weight", 65, "--age", 23, "--json")
    trained = run(
        "forecast", *walks, "--pair", "knee_left", "knee_right", "--save", "n", *body
    ).json
    assert trained["x"] == "knee_left_deg"
    assert run("forecast", walks[0], "--load", "n", *body).json == trained


def test_the_networks_are_never_saved_over_a_walk(walks):
    assert run("forecast", *walks, "--save", walks[1]).is_refusal("also an input")


def test_the_walk_to_forecast_is_never_trained_on(walks):
    ran = run("forecast", walks[0], *walks, "--json")
    assert "left out" in ran.err
    assert ran.json == run("forecast", *walks, "--json").json


def test_forecast_follows_a_real_walk_of_another_day(real_data):
    files = [real_data / f"corpora/angles-two-days/walks/s001_0{n}.csv" for n in (6, 1, 2, 3, 4, 5)]
    errors = run("forecast", *files, "--json").json["errors"]
    assert all(1 < errors[method]["rms_deg"] < 10 for method in METHODS)


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("cyclogram", ["--pair", "knee_left", "ankle_left"], "ankle_left_deg"),
        ("cyclogram", ["--pair", "knee_left", "knee_left_deg"], "twice"),
        ("cyclogram", ["--plot", "out.csv"], ".png"),
        ("cyclogram", ["--plot", "absent/out.png"], "absent"),
        ("cyclogram", ["--of", "jerk"], "velocity"),
        ("forecast", ["absent.csv"], "absent.csv"),
        ("forecast", ["--weight", "nan"], "--weight"),
        ("forecast", ["--age", "20", "--age", "30"], "2 times"),
        ("forecast", ["--load", __file__], "not a file of networks"),
        ("forecast", ["--load", "n", "other.csv"], "--load"),
    ],
)
def test_bad_input_is_refused_in_one_line(walks, command, options, cause):
    assert run(command, walks[0], *options).is_refusal(cause)


@pytest.mark.parametrize("command", ["cyclogram", "forecast"])
def test_a_walk_without_angles_is_refused(command, tmp_path):
    walk = write_walk(tmp_path / "pocket.csv", 1, sensor="accelerometer", duration_s=8)
    assert run(command, walk).is_refusal("two neighbouring joints")
