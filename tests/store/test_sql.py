import json

import duckdb
import numpy as np
import pandas as pd
import pytest

from gaitprint._store import ModelSpec
from gaitprint._store.repositories import subjects
from gaitprint.plugin import InputError
from tests.store import people
from tests.store.people import enrol, lake_files


def test_the_views_hold_the_live_rows(store, monkeypatch):
    gallery = enrol(store, "ann", "bob", attributes={"desk": "4"})
    ann, bob = store.subjects.page(gallery, limit=2)
    people.identify(store, gallery, bob, ann)
    store.history.flush()
    people.identify(store, gallery, ann)
    store.templates.put(gallery, ModelSpec("staged", 1, {}), [(ann, {"x": np.ones(2)})])
    monkeypatch.setattr(subjects, "drop_replaced_templates", lambda backend: None)
    people.add_walk(store, "ann", 1)

    def ask(query):
        return store.sql(query).rows

    assert ask("SELECT name, models, walk_count FROM galleries") == (
        ("default", ["rules", "vector"], 3),
    )
    assert ask("SELECT gallery, attributes FROM subjects LIMIT 1") == (("default", {"desk": "4"}),)
    assert ask("SELECT subject, sum(len(samples[1])) FROM walks GROUP BY 1 ORDER BY 1") == (
        ("ann", 600),
        ("bob", 300),
    )
    assert ask("SELECT count(*) FROM templates") == ((4,),)
    assert ask("SELECT subject, rank FROM identifications ORDER BY time, rank") == (
        ("bob", 1),
        ("ann", 2),
        ("ann", 1),
    )
    assert ask("SELECT min(create_time) FROM walks") == ((ann.walks[0].create_time,),)


def test_figures_and_intervals_come_as_plain_values(embedded):
    (row,) = embedded.sql("SELECT sum(2), 1.5, INTERVAL 90 MINUTE").rows
    assert repr(row) == "(2, 1.5, '1:30:00')"


def test_every_view_answers_in_an_empty_store(embedded):
    for view in (
        "galleries",
        "subjects",
        "walks",
        "probes",
        "templates",
        "identifications",
        "audit",
    ):
        assert embedded.sql(f"SELECT * FROM {view}").rows == ()
        assert (view,) in embedded.sql("SHOW TABLES").rows


@pytest.mark.parametrize(
    "query",
    [
        "",
        "SELEKT 1",
        "SELECT nothing FROM subjects",
        "SELECT error('no') FROM walks",
        "DELETE FROM subjects",
        "SELECT 1; SELECT 2",
        "COPY subjects TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY subjects TO '{folder}/out.csv'",
        "ATTACH '{folder}/out.csv'",
        "SET enable_external_access = true",
        "SELECT * FROM read_text('{folder}/private.txt')",
        "SELECT * FROM glob('{folder}/*')",
    ],
)
def test_only_a_select_over_the_views_is_answered(embedded, tmp_path, query):
    enrol(embedded, "ann")
    (tmp_path / "private.txt").write_text("private")
    with pytest.raises(InputError) as raised:
        embedded.sql(query.format(folder=tmp_path))
    assert (raised.value.code, "\n" in raised.value.message) == ("INVALID_QUERY", False)
    assert not (tmp_path / "out.csv").exists()


def test_a_damaged_file_is_named_and_the_rest_is_queried(embedded, home):
    enrol(embedded, "ann")
    (damaged,) = lake_files(home, "walks")
    damaged.write_bytes(b"nonsense")
    enrol(embedded, "bob")
    result = embedded.sql("SELECT subject FROM walks")
    assert result.rows == (("bob",),)
    assert damaged.name in result.warnings[0]


def test_pandas_and_duckdb_read_the_lake_unaided(embedded, home):
    gallery = enrol(embedded, "ann", "bob")
    enrol(embedded, "cy", gallery="other")
    ann = embedded.subjects.get(gallery, "ann")
    people.identify(embedded, gallery, ann)
    embedded.history.audit("enrol", "OK", actor="local", call_id=None)
    embedded.history.flush()

    templates = pd.read_parquet(home / "lake/templates").set_index(["subject_id", "model"])
    row = templates.loc[ann.id, "rules"]
    arrays = {
        a["name"]: np.frombuffer(a["data"], a["dtype"]).reshape(a["shape"]) for a in row.arrays
    }
    np.testing.assert_equal(arrays, people.templates("ann")["rules"])
    assert (row.model_version, json.loads(row.model_settings)) == (1, people.RULES.settings)
    walks = pd.read_parquet(home / "lake/walks").set_index("subject_id")
    np.testing.assert_equal(np.column_stack(walks.samples[ann.id]), people.walk("ann").samples)

    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        for kind, count in {"walks": 3, "templates": 6, "identifications": 1, "audit": 1}.items():
            table = connection.read_parquet(f"{home}/lake/{kind}/**/*.parquet")
            assert len(table.df()) == len(pd.read_parquet(home / "lake" / kind)) == count
