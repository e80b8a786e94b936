import shutil
from dataclasses import replace

import pytest

from gaitprint._engine import AdminEngine

AWKWARD = '[red]../O\'Hara "山"[/red]'


def subjects(cli):
    return [subject["name"] for subject in cli("subject", "list", "--json").objects]


def test_a_subjects_life(cli, walk):
    details = ["--attribute", "team=a", "--attribute", "desk=1", "--consent", "form 7"]
    assert cli("enroll", AWKWARD, walk(0), *details).out.startswith(f"Enrolled {AWKWARD}: 1 walk")
    assert AWKWARD in cli("subject", "list").out
    assert cli("enrol", AWKWARD, walk(0)).out.startswith("Nothing new")
    assert cli("subject", "rename", AWKWARD, "ann").status == 0

    changes = ["--attribute", "team=b", "--remove-attribute", "desk"]
    ann = cli(
        "subject", "update", "ann", *changes, "--consent-expires", "2999-01-31T09:00Z", "--json"
    ).json
    assert ann["attributes"] == {"team": "b"}
    assert ann["consent"] == {"reference": "form 7", "expire_time": "2999-01-31T09:00:00+00:00"}

    (added,) = cli("walk", "add", "ann", walk(0, 1), "--json").json["walk_ids"]
    assert added in cli("subject", "show", "ann").out
    assert len(cli("walk", "remove", "ann", added, "--json").json["walks"]) == 1

    cli("enrol", "bob", walk(0, 2))
    assert cli("subject", "rename", "bob", "ann").is_refusal("ann")
    assert "2 walks" in cli("subject", "merge", "bob", "ann").out
    assert subjects(cli) == ["ann"]
    assert cli("erase", "ann", "--yes").status == 0
    assert subjects(cli) == []
    assert cli("erase", "ann", "--yes").is_refusal("ann")


def test_a_gallerys_life(anywhere, walk):
    def rules():
        models = anywhere("gallery", "show", "door", "--json").json["models"]
        return next(one["settings"]["rules"] for one in models if one["name"] == "fuzzy-narx")

    assert anywhere("gallery", "create", "door", "--set", "fuzzy-narx.rules=5").status == 0
    assert anywhere("gallery", "create", "door").is_refusal("door")
    assert anywhere("identify", walk(0), "--gallery", "door").is_refusal("door")
    assert "rules=5" in anywhere("gallery", "show", "door").out
    assert "door" in anywhere("gallery", "list").out

    enrol = ["enrol", "ann", walk(0), "--gallery", "door", "--set"]
    assert anywhere(*enrol, "fuzzy-narx.rules=6").is_refusal("rebuild --set")
    assert anywhere(*enrol, "fuzzy-narx.rules=5").status == 0
    rebuilt = anywhere("rebuild", "--gallery", "door", "--set", "fuzzy-narx.rules=6", "--json").json
    assert (rebuilt["rebuilt"], rules()) == (1, "6")

    anywhere("gallery", "create", "others")
    assert anywhere("gallery", "update", "door", "--cohort", "others", "--json").json["cohort"]
    assert not anywhere("gallery", "update", "door", "--no-cohort", "--json").json["cohort"]

    assert anywhere("gallery", "delete", "door").is_refusal("force")
    assert anywhere("gallery", "delete", "door", "--force").is_refusal("--yes")
    assert anywhere("gallery", "delete", "door", "--force", "--yes").status == 0
    assert anywhere("gallery", "show", "door").is_refusal("door")


def test_a_bad_file_is_named_and_nothing_is_stored(cli, walk, still):
    ran = cli("enrol", "ann", walk(0), still, "--set", "fuzzy-narx.rules=5")
    assert ran.is_refusal(f"error: {still}: ")
    assert cli("gallery", "show").status == 2


def test_a_manifest_enrols_what_it_can_and_resumes(cli, walk, still, tmp_path):
    for name, source in {"a.csv": walk(0), "b.csv": walk(1), "still.csv": still}.items():
        shutil.copy(source, tmp_path / name)
    manifest = tmp_path / "manifest.csv"
    rows = "Subject;Path\nann;still.csv\nann;a.csv\nbob;b.csv\ncy;c.csv\n"
    manifest.write_text(rows, encoding="utf-8-sig")
    ran = cli("enrol", "--manifest", manifest, "--json")
    assert ran.status == 2
    assert [one["file"] for one in ran.objects if "error" in one] == ["still.csv", "c.csv"]
    assert sorted(subjects(cli)) == ["ann", "bob"]

    shutil.copy(walk(2), tmp_path / "c.csv")
    lines = cli("enrol", "--manifest", manifest).out.splitlines()
    assert sorted(line.split(":")[0] for line in lines) == [
        "Enrolled cy",
        "Nothing new for ann",
        "Nothing new for bob",
    ]


@pytest.mark.parametrize("alias", ["get", "describe"])
def test_show_has_the_same_other_names_for_galleries_and_subjects(cli, walk, alias):
    assert cli("enrol", "ann", walk(0)).status == 0
    assert cli("gallery", alias, "--json").json == cli("gallery", "show", "--json").json
    assert cli("subject", alias, "ann", "--json").json["name"] == "ann"


def test_gallery_options(cli):
    def options(*arguments):
        (gallery,) = cli("gallery", *arguments, "--json").objects
        return gallery["cohort"], gallery["reject_duplicates"], gallery["reject_replays"]

    assert options("create", "peers") == (None, False, False)
    created = options("create", "gate", "--cohort", "peers", "--reject-replays")
    assert created == ("peers", False, True)
    assert options("update", "gate", "--reject-duplicates") == ("peers", True, True)
    assert options("update", "gate", "--no-cohort", "--no-reject-replays") == (None, True, False)
    assert "now rejects replays" in cli("gallery", "update", "gate", "--reject-replays").out


def test_an_enrolment_prints_its_advice(cli, walk, monkeypatch, tmp_path):
    enrol, advice = AdminEngine.enrol, "Record a walk on another day."
    monkeypatch.setattr(
        AdminEngine, "enrol", lambda *a, **k: replace(enrol(*a, **k), advice=(advice,))
    )
    assert f"advice: {advice}" in cli("enrol", "ann", walk(0)).err
    manifest = tmp_path / "manifest.csv"
    manifest.write_text(f"path,subject\n{walk(1)},bob\n{walk(2)},cy\n")
    assert cli("enrol", "--manifest", manifest).err.count("advice: for 2 subjects, add a walk") >= 1
    assert cli("enrol", "ann", walk(0), "--json").objects[0]["advice"] == [advice]
