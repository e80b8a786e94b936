from functools import partial

import pytest

from tests.cli.running import run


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
