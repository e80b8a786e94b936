import numpy as np
import pytest

from gaitprint_simulator import write_walk
from tests.cli.running import run
from tests.plugins.seven_phases.legs import SCHEME, leg_walk
from tests.servers import serving


@pytest.fixture
def corpus(real_data):
    return real_data / "corpora" / "knee-footswitch"


@pytest.fixture
def files(tmp_path):
    """A simulated walk, and the events of two labellers, of whom the second is 20 ms late."""
    walk = leg_walk((100, 104, 98, 102) * 3)
    table = np.column_stack([walk.time_s, walk.samples])
    heading = ",".join(["time_s", *walk.channels])
    np.savetxt(tmp_path / "walk.csv", table, "%.3f", ",", header=heading, comments="")
    for name, late_s in (("first", 0.0), ("second", 0.02)):
        rows = [
            f"{time_s + late_s * (event != 'heel_strike'):.2f},{event},{side}\n"
            for time_s, event, side in SCHEME.propose(walk)
        ]
        (tmp_path / f"{name}.csv").write_text("time_s,event,side\n" + "".join(rows))
    return [tmp_path / f"{name}.csv" for name in ("walk", "first", "second")]


def test_label_files_are_averaged_and_their_agreement_is_printed(files, tmp_path):
    trained = run("phases", "train", "--model", "mean-stride", "--out", tmp_path / "model", *files)
    first_row = next(line for line in trained.out.splitlines() if line.startswith(str(files[1])))
    with_mean, _, with_second = first_row.split()[1:]
    assert 100 - float(with_second) == pytest.approx(2 * (100 - float(with_mean)), abs=0.2)
    assert 75 < float(with_second) < 85
    assert "rule-derived" not in trained.out


@pytest.mark.parametrize("setting", ["terms=[0,1,1]", "terms=[1,1]", "poles=0", "decay=nan"])
def test_a_bad_setting_is_refused(files, tmp_path, setting):
    command = ("phases", "train", "--model", "narx", "--out", tmp_path / "model", files[0])
    assert run(*command, "--set", setting).is_refusal(setting.partition("=")[0])


def test_a_server_returns_the_phases_and_both_legs_times(tmp_path):
    walk = write_walk(tmp_path / "walk.csv", 0)
    with serving(tmp_path / "store") as server:
        found = run("--server", server.address, "phases", "find", walk, "--json").json
    assert found["method"] == "seven-phases, rule-derived"
    assert len({span["phase"] for span in found["phases"]}) == 7
    assert {stride["side"] for stride in found["strides"]} == {"left", "right"}


@pytest.mark.parametrize(
    "name",
    [
        "corpora/knee-footswitch/walks/s000_05.csv",
        "corpora/knee-footswitch/walks/s038_01.csv",  # its left knee is inverted
        "devices/mvnx-v4-walk-day1.mvnx",
        "devices/mvnx-v4-walk-day2.mvnx",
    ],
)
def test_real_walks_spend_about_three_fifths_of_a_stride_in_stance(real_data, name):
    strides = run("phases", "find", real_data / name, "--json").json["strides"]
    for side in ("left", "right"):
        shares = [s["stance_s"] / s["stride_s"] for s in strides if s["side"] == side]
        assert len(shares) >= 3
        assert 0.5 < np.median(shares) < 0.7


def test_a_real_walk_is_labelled_learnt_shown_and_predicted(corpus, tmp_path):
    first, second = (corpus / "walks" / f"s000_0{number}.csv" for number in (5, 6))
    model, page, table = (tmp_path / name for name in ("model", "page.html", "out.csv"))
    assert run("phases", "label", first, "--out", page).status == 0
    assert "terminal_swing" in page.read_text()
    settings = ("--set", "supervisor=true", "--set", "terms=[20,20,20]")
    trained = run("phases", "train", "--model", "arx", *settings, "--out", model, first)
    assert "rule-derived" in trained.out
    assert float(run("phases", "show", model, second).out.split()[-1]) > 65
    assert run("phases", "predict", model, second, table).status == 0
    assert table.read_text().startswith("time_s,phase\n")
    assert set(np.loadtxt(table, delimiter=",", skiprows=1)[:, 1]) == set(range(1, 8))


def test_compare_runs_both_protocols_on_real_walks(corpus):
    subjects = ("--subject", "s000", "--subject", "s028")
    manifest = corpus / "manifest.csv"
    reports = run("phases", "compare", manifest, "--model", "mean-stride", *subjects, "--json")
    within, unseen = reports.objects
    assert (within["protocol"], unseen["protocol"]) == ("Within one person", "Unseen people")
    assert within["models"]["mean-stride"]["overall"]["mean"] > 80
    assert list(unseen["models"]["mean-stride"]["subjects"]) == ["s000", "s028"]
