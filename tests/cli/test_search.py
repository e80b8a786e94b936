import io
import itertools
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from gaitprint._cli import answers
from gaitprint._engine import AdminEngine

PEOPLE = [f"p{number}" for number in range(4)]


@pytest.fixture(scope="module")
def crowd(anywhere, walk, tmp_path_factory):
    manifest = tmp_path_factory.mktemp("crowd") / "manifest.csv"
    rows = [f"{walk(number)},{name},enrol" for number, name in enumerate(PEOPLE)]
    manifest.write_text("\n".join(["path,subject,role", *rows, f"{walk(9)},stranger,probe"]))
    ran = anywhere("enrol", "--manifest", manifest, "--gallery", "crowd")
    assert ran.status == 0, ran.err
    return partial(anywhere, "--gallery", "crowd")


def names(answer):
    return [candidate["subject"] for candidate in answer["candidates"]]


def test_identify_prints_an_object_a_probe_in_order(crowd, walk):
    first, second = crowd("identify", walk(2, 1), walk(0, 1), "--top", 3, "--json").objects
    assert (first["probe"], names(first)[0], names(second)[0]) == (walk(2, 1), "p2", "p0")
    assert first["decision"] in ("match", "no_match", "undecided")
    assert [candidate["rank"] for candidate in first["candidates"]] == [1, 2, 3]
    assert {"score", "vaf", "mae"} <= first["candidates"][0].keys()


def test_identify_in_words(crowd, walk):
    ran = crowd("identify", walk(1, 1))
    assert ran.status == 0
    assert [line.split()[:2] for line in ran.out.splitlines()][-4] == ["1", "p1"]


def test_a_refused_probe_does_not_stop_the_others(crowd, walk, still):
    ran = crowd("identify", still, "absent.csv", walk(1, 1), "--json")
    unusable, absent, found = ran.objects
    assert ran.status == 2
    assert (unusable["probe"], unusable["error"].keys()) == (still, {"code", "message"})
    assert absent["probe"] == "absent.csv"
    assert names(found)[0] == "p1"
    assert still in ran.err


def test_a_fault_in_the_request_is_said_once(crowd, walk):
    probes = [walk(0, 1), walk(1, 1), "--json"]
    assert crowd("identify", *probes, "--model", "absent").is_refusal("absent")
    assert crowd("identify", *probes, "--gallery", "absent").is_refusal("absent")
    assert crowd("verify", "nobody", walk(0, 1)).is_refusal("nobody")


def test_a_metric_orders_the_candidates(crowd, walk):
    found = crowd("identify", walk(0, 1), "--model", "fuzzy-narx", "--metric", "mae", "--json").json
    errors = [candidate["mae"] for candidate in found["candidates"]]
    assert errors == sorted(errors)


def test_together_makes_one_probe_and_names_a_bad_file(crowd, walk, still):
    alone = crowd("identify", walk(3, 1), "--json").json
    both = crowd("identify", walk(3, 1), walk(3, 2), "--together", "--exhaustive", "--json").json
    assert both["strides"] > alone["strides"]
    assert crowd("identify", walk(3, 1), still, "--together").is_refusal(f"error: {still}: ")


def test_identify_within_some_subjects(crowd, walk):
    found = crowd("identify", walk(0, 1), "--subject", "p1", "--subject", "p2", "--json").json
    assert sorted(names(found)) == ["p1", "p2"]


def feed(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


def test_live_from_a_file_and_from_standard_input(crowd, walk, monkeypatch):
    assert "(p2 " in crowd("identify", "--live", walk(2, 1)).out.splitlines()[-1]
    feed(monkeypatch, Path(walk(2, 1)).read_bytes())
    first, *_, last = crowd("identify", "--live", "-", "--json").objects
    assert first["strides"] < last["strides"]
    assert names(last)[0] == "p2"


def test_live_verification_and_a_list_of_subjects(crowd, walk):
    last = crowd("verify", "p2", "--live", walk(2, 1), "--fmr", 0.05).out.splitlines()[-1]
    assert " s  match with p2" in last
    assert crowd("verify", "p1", "--live", walk(2, 1), "--exit-status").status == 3
    answers = crowd("identify", "--live", walk(2, 1), "--subject", "p1", "--json").objects
    assert {name for answer in answers for name in names(answer)} == {"p1"}


def test_live_input_may_repeat_a_time_or_be_late(crowd, walk, monkeypatch):
    lines = Path(walk(2, 1)).read_bytes().splitlines(keepends=True)
    lines[300:303] = [lines[301], lines[300], lines[302], lines[302]]
    feed(monkeypatch, b"".join(lines))
    assert crowd("identify", "--live", "-", "--json").objects[-1]["decision"] == "match"


def test_a_replay_is_named(crowd, walk):
    assert "match with p2, a replay" in crowd("verify", "p2", walk(2)).out


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "time_s"), (b"time_s,knee_left_deg\n0,1\n1,x\n", "line 3")]
)
def test_live_refuses_a_bad_stream(crowd, monkeypatch, data, cause):
    feed(monkeypatch, data)
    assert crowd("identify", "--live", "-").is_refusal(cause)


def test_verify(crowd, walk):
    own, other = (crowd("verify", "p1", walk(n, 1), "--fmr", 0.1, "--json").json for n in (1, 2))
    assert own["score"] > other["score"]
    assert own["departure"]["channels"][0]["channel"] in crowd("verify", "p1", walk(1, 1)).out


@pytest.mark.parametrize("command", [("verify", "p1"), ("identify", "--live")])
def test_every_search_gives_a_refused_probe_its_code(crowd, still, command):
    ran = crowd(*command, still, "--json")
    (answer,) = ran.objects
    assert answer == crowd("identify", still, "--json").objects[0]
    assert (ran.status, ran.err.count("error: ")) == (2, 1)
    assert ran.err.endswith(answer["error"]["message"] + "\n")


def test_cross_table(crowd, tmp_path):
    assert [row["subject"] for row in crowd("cross-table", "--json").objects] == PEOPLE
    lines = crowd("cross-table", "--csv", tmp_path).out.splitlines()
    assert [line.split()[1 + n][-1] for n, line in enumerate(lines[3:7])] == ["*"] * 4
    assert {path.name for path in tmp_path.iterdir()} == {"vaf.csv", "mae.csv", "score.csv"}


def test_duplicates(cli, walk):
    for person in range(8):
        cli("enrol", f"p{person}", walk(person))
    cli("enrol", "again", walk(3, 1))
    first, *_ = cli("duplicates", "--fpir", 0.9, "--json").objects
    assert {first["subject"], first["other"]} == {"p3", "again"}
    assert "again" in cli("duplicates", "--fpir", 0.9).out


@pytest.mark.parametrize(
    ("decisions", "status"),
    [
        (["match"], 0),
        (["no_match"], 3),
        (["undecided"], 3),
        (["match", "match"], 0),
        (["no_match", "match"], 3),
    ],
)
def test_exit_status_is_zero_only_if_every_probe_matches(
    crowd, walk, monkeypatch, decisions, status
):
    def force(operation):
        real, left = getattr(AdminEngine, operation), itertools.cycle(decisions)
        monkeypatch.setattr(
            AdminEngine, operation, lambda *a, **k: replace(real(*a, **k), decision=next(left))
        )

    force("identify")
    force("verify")
    monkeypatch.setattr(answers, "print_identification", lambda *_: None)
    monkeypatch.setattr(answers, "print_verification", lambda *_: None)
    probes = [walk(1, 1)] * len(decisions)
    assert crowd("identify", *probes, "--exit-status").status == status
    assert crowd("identify", *probes).status == 0
    assert crowd("verify", "p1", *probes, "--exit-status").status == status
    assert crowd("verify", "p1", *probes).status == 0


def test_exit_status_keeps_2_for_a_refused_probe(crowd, walk, still):
    assert crowd("identify", walk(9), still, "--exit-status").status == 2
    assert crowd("verify", "p1", still, "--exit-status").status == 2


def test_exit_status_of_a_live_stranger(crowd, walk):
    assert crowd("identify", "--live", walk(9), "--fpir", 1e-6, "--exit-status").status == 3
