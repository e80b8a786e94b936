from functools import partial

import pytest

from gaitprint._engine import AdminEngine
from tests.cli.running import run
from tests.services import dump_catalog


@pytest.fixture
def store(walk, tmp_path):
    cli = partial(run, "--home", tmp_path / "home")
    assert cli("enrol", "ann", walk(0)).status == 0
    return cli


def names(cli):
    return [subject["name"] for subject in cli("subject", "list", "--json").objects]


def test_sql_prints_a_table_json_or_csv(store):
    query = "select '=A1' as name, -1 as n, null as nothing, 'nan'::double as odd"
    assert store("sql", query).out.splitlines()[2].split() == ["=A1", "-1", "-", "nan"]
    assert store("sql", query, "--json").json == {
        "name": "=A1",
        "n": -1,
        "nothing": None,
        "odd": None,
    }
    assert store("sql", query, "--csv").out == "name,n,nothing,odd\n'=A1,-1,,nan\n"
    assert "walks" in store("sql", "show tables").out
    assert store("sql", "selec 1").is_refusal("selec")


def test_check_names_damage_and_repair_mends_it(store, walk, tmp_path):
    assert store("compact").status == 0
    assert store("check", "--json").json["ok"]
    damaged = next(path for path in tmp_path.rglob("*.parquet") if "fuzzy-narx" in str(path))
    damaged.write_bytes(b"not Parquet")
    ran = store("check")
    assert ran.status == 1
    assert damaged.name in ran.out
    assert store("check", "--repair").status == 0
    assert store("identify", walk(0, 1), "--json").json["candidates"][0]["subject"] == "ann"


def test_backup_and_restore(store, tmp_path):
    backup = tmp_path / "backup"
    assert store("backup", backup, "--json").json["subjects"] == 1
    store("subject", "rename", "ann", "bob")
    assert store("restore", backup).status == 2
    assert store("restore", backup, "--replace").is_refusal("--yes")
    assert names(store) == ["bob"]
    assert store("restore", backup, "--replace", "--yes").status == 0
    assert names(store) == ["ann"]


def test_an_older_catalog_is_named_and_a_repair_gets_everybody_back(store, walk, tmp_path):
    for person in (1, 2, 3, 4):
        store("enrol", f"p{person}", walk(person))
    go_back = dump_catalog(tmp_path / "dump", tmp_path / "home")
    store("enrol", "late", walk(5))
    store("compact")
    go_back()
    ran = store("erase", "p1", "--yes")
    assert (ran.status, "check --repair" in ran.err) == (1, True)
    ran = store("check")
    assert ran.out.startswith("Fault: the catalog is older than its lake")
    assert (ran.status, "more missing files, which --json lists" in ran.out) == (1, True)

    assert store("check", "--repair").status == 0
    *earlier, late = names(store)
    assert (earlier, late.startswith("recovered-")) == (["ann", "p1", "p2", "p3", "p4"], True)
    assert store("identify", walk(5, 1), "--json").json["candidates"][0]["subject"] == late


def test_restore_says_what_it_erased_again_or_revived(store, walk, tmp_path, monkeypatch):
    monkeypatch.setenv("GAITPRINT_ERASURE_RECORD_URL", str(tmp_path / "record"))
    store("enrol", "bob", walk(1))
    store("token", "create", "door", "--scope", "identify")
    store("backup", backup := tmp_path / "backup")
    store("erase", "bob", "--yes")
    store("token", "revoke", "door")

    new = partial(run, "--home", tmp_path / "new")
    ran = new("restore", backup)
    _, erased, revoked = ran.out.splitlines()
    assert erased.startswith("Erased again what had been erased since the backup: 1 subject")
    assert (revoked, ran.err, names(new)) == ("Revoked again: 1 token", "", ["ann"])
    assert "Revived" in new("restore", backup, "--replace", "--yes", "--revive-erased").out
    assert names(new) == ["ann", "bob"]
    assert new("token", "list", "--json").json["revoke_time"]

    monkeypatch.delenv("GAITPRINT_ERASURE_RECORD_URL")
    assert "no record" in run("--home", tmp_path / "uninformed", "restore", backup).err


def test_restore_points_out_a_subject_whose_only_walk_was_removed_since(store, walk, tmp_path):
    store("backup", tmp_path / "backup")
    store("enrol", "ann", walk(0, 1))
    with AdminEngine(tmp_path / "home") as engine:
        engine.remove_walk("ann", engine.get_subject("ann").walks[0].id)
    assert "cannot be searched" in store("restore", tmp_path / "backup", "--replace", "--yes").err
    assert "'ann' of the gallery 'default' has no walk" in store("check").out


def test_names_that_look_the_same_are_one_subject(walk, tmp_path):
    cli = partial(run, "--home", tmp_path / "home")
    spellings = ["Ann Lee", "Ann\u00a0Lee", "Ann Lee ", "Ann Lee\u200b"]
    rows = [f'{walk(0, number)},"{name}"' for number, name in enumerate(spellings[:3])]
    (manifest := tmp_path / "m.csv").write_text("\n".join(["path,subject", *rows]), "utf-8")
    assert cli("enrol", "--manifest", manifest).status == 0
    assert cli("enrol", spellings[3], walk(0, 3)).status == 0
    (subject,) = cli("subject", "list", "--json").objects
    assert (subject["name"], len(subject["walks"])) == ("Ann Lee", 4)
    assert cli("subject", "merge", spellings[1], spellings[0]).is_refusal("into itself")
    assert cli("erase", "ann lee", "--yes").is_refusal("did you mean 'Ann Lee'")
    assert (cli("erase", spellings[1], "--yes").status, names(cli)) == (0, [])


def test_copy_to_postgres_and_s3(store, catalog_url, s3_settings, monkeypatch):
    there = {"catalog_url": catalog_url, **s3_settings}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in there.items()]
    assert store("copy", *flags, "--json").json["subjects"] == 1
    for name, value in there.items():
        monkeypatch.setenv(f"GAITPRINT_{name.upper()}", value)
    assert names(run) == ["ann"]
    assert run("check").status == 0


def test_a_server_is_not_mistaken_for_the_store(monkeypatch):
    monkeypatch.setenv("GAITPRINT_SERVER", "127.0.0.1:0")
    assert run("check").is_refusal("--home")
