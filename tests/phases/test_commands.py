import numpy as np
import pytest
from matplotlib.image import imread

from tests.cli.running import run
from tests.plugins.gffsm.waist import labelled, write_files
from tests.servers import serving

QUICK = ("--model", "gffsm-3", "--set", "evaluations=6000")


@pytest.fixture
def model(files, tmp_path):
    assert run("phases", "train", *QUICK, "--out", tmp_path / "model", *files).status == 0
    return tmp_path / "model"


def test_a_trained_model_predicts_another_walk_row_by_row(model, tmp_path):
    walk, _ = write_files(tmp_path, "ann_2", seed=2)
    lines = walk.read_text().splitlines(keepends=True)
    walk.write_text("".join(lines[:400] + lines[403:]))
    assert run("phases", "predict", model, walk, tmp_path / "out.csv").status == 0
    assert (tmp_path / "out.csv").read_text().startswith("time_s,q1,q2,q3,q4\n")
    table = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    assert table[:, 0].tolist() == np.loadtxt(walk, delimiter=",", skiprows=1)[:, 0].tolist()
    targets = np.delete(labelled(2).targets, [399, 400, 401], axis=0)
    assert np.nanmean(np.abs(table[:, 1:] - targets)) < 0.1


def test_training_twice_writes_the_same_file(model, files, tmp_path):
    run("phases", "train", *QUICK, "--out", tmp_path / "again", *files)
    assert (tmp_path / "again").read_bytes() == model.read_bytes()


def test_a_walk_without_events_gets_labels_called_rule_derived(files, tmp_path):
    trained = run("phases", "train", *QUICK, "--out", tmp_path / "model", files[0])
    assert trained.status == 0
    assert "rule-derived" in trained.out
    assert trained.out.count("IF the state is") == 8


def test_several_label_files_give_their_agreement(files, tmp_path):
    _, other = write_files(tmp_path, "other", stride_s=1.102)
    trained = run("phases", "train", *QUICK, "--out", tmp_path / "model", *files, other)
    mean_row, first_row = (line.split() for line in trained.out.splitlines()[3:5])
    assert mean_row[:2] == ["mean", "-"]
    assert 0 < float(mean_row[2]) < float(first_row[3]) < 0.1


def test_show_prints_rules_and_strides_and_draws_them(model, files, tmp_path):
    shown = run("phases", "show", model, *files, "--plot", tmp_path / "both.png")
    assert "R41: IF the state is q4" in shown.out
    assert float(shown.out.splitlines()[-1].split()[-1]) < 0.1
    run("phases", "show", model, "--plot", tmp_path / "partitions.png")
    assert len(imread(tmp_path / "both.png")) > 3 * len(imread(tmp_path / "partitions.png"))


def test_find_gives_times_and_makes_no_store(files, tmp_path, monkeypatch):
    monkeypatch.setenv("GAITPRINT_HOME", str(tmp_path / "store"))
    found = run("phases", "find", files[0], "--json").json
    assert found["strides"][2]["stride_s"] == pytest.approx(1.1, abs=0.02)
    assert "stance (s)" in run("phases", "find", files[0]).out
    assert not (tmp_path / "store").exists()


def test_a_server_finds_the_same(files, tmp_path):
    command = ("phases", "find", files[0], "--json")
    with serving(tmp_path / "store") as server:
        assert run("--server", server.address, *command).json == run(*command).json


@pytest.fixture
def manifest(tmp_path):
    names = ["ann_1", "ann_2", "bob_1", "bob_2"]
    for seed, name in enumerate(names):
        write_files(tmp_path, name, seed)
    (tmp_path / "events" / "bob_2.csv").unlink()
    (tmp_path / "walks" / "bob_3.csv").write_text("nothing")
    rows = "".join(f"walks/{name}.csv,{name[:3]}\n" for name in [*names, "bob_3"])
    (tmp_path / "manifest.csv").write_text("path,subject\n" + rows)
    return tmp_path / "manifest.csv"


def test_compare_prints_every_model_and_the_tests(manifest):
    compared = run(
        "phases", "compare", manifest, "--set", "evaluations=300", "--set", "iterations=2"
    )
    assert compared.status == 0
    for text in (
        "gffsm-3",
        "gffsm-5",
        "thrift",
        "order=50",
        "taps=4",
        "Wilcoxon",
        "Accuracy against complexity",
        "1 rule-derived",
    ):
        assert text in compared.out
    assert "left out" in compared.err
    assert "bob_3.csv" in compared.err


def test_compare_can_keep_to_a_subject_and_a_model(manifest):
    report = run("phases", "compare", manifest, *QUICK, "--subject", "ann", "--json").json
    assert list(report["models"]) == ["gffsm-3"]
    assert list(report["models"]["gffsm-3"]["subjects"]) == ["ann"]
    assert report["models"]["gffsm-3"]["overall"]["mean"] < 0.1


def test_one_subjects_table_has_a_row_for_each_model(manifest):
    lines = run("phases", "compare", manifest, "--model", "mimo-arx", "--subject", "ann").out
    heading, _, first, *_ = lines.splitlines()[1:]
    assert heading.split() == ["model", "ann", "per", "stride"]
    assert first.startswith("mimo-arx order=1 ")


@pytest.mark.parametrize(
    ("command", "says"),
    [
        ("train --model nope --out m WALK", "no phase model 'nope'"),
        ("train --model gffsm-3 --set colour=red --out m WALK", "choose from population"),
        ("train --model gffsm-3 --set mutation=7 --out m WALK", "from 0 to 1"),
        ("train --model gffsm-3 --out m EVENTS WALK", "after the walk"),
        ("train --model gffsm-3 --out m WALK missing.csv", "missing.csv"),
        ("train --model gffsm-3 --out WALK WALK", "also an input"),
        ("predict WALK WALK out.csv", "not a phase model file"),
        ("label WALK WALK", "not an events file"),
        ("label WALK --scheme nope", "four-states"),
        ("compare manifest.csv --subject cat", "no subject cat"),
        ("compare manifest.csv --scheme nope", "four-states"),
        ("compare single.csv --vary order=1,x", "order"),
        ("compare single.csv --vary order=1,2 --set order=3", "both set and varied"),
        ("compare single.csv", "two or more"),
    ],
)
def test_mistakes_get_one_line(command, says, manifest, monkeypatch):
    monkeypatch.chdir(manifest.parent)
    manifest.with_name("single.csv").write_text("path,subject\nwalks/ann_1.csv,ann\n")
    command = command.replace("WALK", "walks/ann_1.csv").replace("EVENTS", "events/ann_1.csv")
    refused = run("phases", *command.split())
    assert (refused.status, refused.out) == (2, "")
    (line,) = [line for line in refused.err.splitlines() if not line.startswith("Reading")]
    assert says in line
