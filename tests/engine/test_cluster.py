"""Two real Dask worker processes, and two servers that share PostgreSQL and S3, on loopback."""

import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from gaitprint import Engine, EnrolItem
from gaitprint._engine.search import shards
from tests.engine.helpers import PEOPLE, assert_same_ranking, enrol_people, names, refused, walk
from tests.plugins.insole.feet import forces
from tests.servers import Authority, serving

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
ONLY_LOOPBACK_HTTP = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def dask():
    with (
        distributed.LocalCluster(
            n_workers=2, scheduler_kwargs=ONLY_LOOPBACK_HTTP, **LOOPBACK
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        sockets = [one for child in psutil.Process().children() for one in child.net_connections()]
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
        yield client


@pytest.fixture
def spread(dask):
    """Settings under which eight people are searched on the workers."""
    return {"scheduler": dask.scheduler.address, "exhaustive_up_to": 2}


def cached_counts(dask, engine):
    place = engine.settings.catalog_url or engine.settings.home

    def count():
        spaces = [space for key, space in shards._workspaces.items() if key[0] == place]
        return sum(len(space.templates._entries) for space in spaces)

    return sorted(dask.run(count).values())


@pytest.mark.slow
def test_workers_know_the_kinds_that_plugins_declare(spread, tmp_path):
    answers = []
    for name, settings in (("alone", {}), ("spread", spread)):
        with Engine(tmp_path / name, **settings) as engine:
            items = [EnrolItem(subject=f"p{n}", sources=forces(n)) for n in range(PEOPLE)]
            assert not any(outcome.error for outcome in engine.bulk_enrol(items))
            answers.append(engine.identify(forces(2, 1), top=PEOPLE, exhaustive=True))
    assert answers[1].candidates[0].subject == "p2"
    assert_same_ranking(*answers)


@pytest.mark.slow
def test_workers_give_the_single_machines_answers(engine, spread, tmp_path):
    with Engine(tmp_path / "spread", **spread) as other:
        other._workspace.models.fit = None  # so only the workers can fit
        enrol_people(other, range(PEOPLE))
        assert other.rebuild_gallery().rebuilt == PEOPLE
        for arguments in ({"exhaustive": True}, {"model": "fuzzy-narx", "metric": "vaf"}):
            answer = other.identify(walk(2, 1), top=PEOPLE, **arguments)
            assert_same_ranking(answer, engine.identify(walk(2, 1), top=PEOPLE, **arguments))
        for row, expected in zip(other.cross_table(), engine.cross_table(), strict=True):
            assert_same_ranking(row, expected)


@pytest.mark.slow
def test_shards_stay_on_the_workers_until_an_erasure(engine, open_engine, spread, dask):
    other = open_engine(**spread)
    other.identify(walk(2, 1), exhaustive=True)
    assert cached_counts(dask, other) == [4, 4]
    other.erase_subject("p2")
    assert cached_counts(dask, other) == [0, 0]
    assert "p2" not in names(other.identify(walk(2, 1), exhaustive=True))


@pytest.mark.slow
def test_a_matcher_that_is_not_stored_is_sent(engine, open_engine, spread):
    other, store = open_engine(**spread), engine._workspace.store
    other.identify(walk(2, 1))
    gallery = store.galleries.get("default")
    store.derived.delete(gallery, store.derived.names(gallery))
    assert_same_ranking(other.identify(walk(2, 1), exhaustive=True), engine.identify(walk(2, 1)))


@pytest.mark.slow
def test_servers_share_postgres_s3_and_the_workers(
    engine, catalog_url, s3_settings, spread, tmp_path
):
    shared = {"catalog_url": catalog_url, **s3_settings, **spread}
    with serving(tmp_path / "a", **shared) as a, serving(tmp_path / "b", **shared) as b:
        engine.copy_to(a.engine)
        one, two = a.client(), b.client()
        assert_same_ranking(two.identify(walk(2, 1), exhaustive=True), engine.identify(walk(2, 1)))
        one.enrol("ada", walk(20))
        assert names(two.identify(walk(20, 1)))[0] == "ada"
        one.identify(walk(20, 1))
        two.erase_subject("ada")
        for exhaustive in (False, True):
            assert "ada" not in names(one.identify(walk(20, 1), exhaustive=exhaustive))


@pytest.mark.slow
def test_a_worker_killed_mid_search_costs_no_candidate(engine, open_engine, spread, dask):
    def stall():
        shards._RankShard.__call__ = lambda *_: time.sleep(600)
        return psutil.Process().pid

    victim = min(dask.nthreads())
    pid = dask.run(stall, workers=[victim])[victim]
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(open_engine(**spread).identify, walk(2, 1), top=99, exhaustive=True)
        while not (search.done() or dask.call_stack().get(victim)):
            time.sleep(0.05)
        psutil.Process(pid).kill()
    assert search.result().searched == PEOPLE
    assert_same_ranking(search.result(), engine.identify(walk(2, 1), top=99))


@pytest.mark.slow
def test_tls_is_used_and_a_cluster_without_workers_is_an_error(engine, open_engine, tmp_path):
    authority = Authority(tmp_path)
    cert, key = authority.issue("dask").values()
    security = distributed.Security(
        tls_ca_file=str(authority.cert),
        tls_scheduler_cert=str(cert),
        tls_scheduler_key=str(key),
        tls_client_cert=str(cert),
        tls_client_key=str(key),
        require_encryption=True,
    )
    with distributed.LocalCluster(
        n_workers=0, security=security, scheduler_kwargs=ONLY_LOOPBACK_HTTP, **LOOPBACK
    ) as cluster:
        other = open_engine(
            scheduler=cluster.scheduler_address,
            scheduler_tls_ca=authority.cert,
            scheduler_tls_cert=cert,
            scheduler_tls_key=key,
        )
        with refused("CLUSTER_UNAVAILABLE", "no workers"):
            other.cross_table()
        assert names(other.identify(walk(2, 1)))[0] == "p2"
        other.close()


@pytest.mark.parametrize(
    ("address", "code"),
    [
        ("tcp://cluster.invalid:8786", "TLS_REQUIRED"),
        ("tls://127.0.0.1:8786", "TLS_REQUIRED"),
        ("127.0.0.1", "INVALID_SETTING"),
    ],
)
def test_an_unprotected_scheduler_is_refused_before_any_connection(address, code, monkeypatch):
    monkeypatch.delattr("gaitprint._engine.execution.cluster._connect")
    with refused(code):
        Engine(scheduler=address)
