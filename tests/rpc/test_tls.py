import pytest

from gaitprint import Client, UnavailableError
from gaitprint._engine import AdminEngine
from gaitprint._rpc.address import Address
from tests.rpc.calls import refused
from tests.servers import Authority, serving


def unreachable(client):
    error = refused(client.list_galleries)
    assert isinstance(error, UnavailableError)
    return error.message


def test_tls(start, authority, tmp_path):
    server = start(**authority.issue("server"))
    assert server.client(tls_ca=authority.cert).list_galleries() == ()
    assert "may want TLS" in unreachable(server.client())
    assert "not trusted" in unreachable(server.client(tls=True))
    assert "not trusted" in unreachable(server.client(tls_ca=Authority(tmp_path, "other").cert))


def test_a_certificate_for_another_name_is_refused(start, authority):
    server = start(**authority.issue("server", host="127.0.0.2"))
    assert "another name" in unreachable(server.client(tls_ca=authority.cert))


def test_a_server_without_tls_is_named_as_such(peopled, authority):
    assert "not use TLS" in unreachable(peopled.client(tls_ca=authority.cert))


def test_mutual_tls(start, authority, tmp_path):
    server = start(tls_client_ca=authority.cert, **authority.issue("server"))
    known, stranger = authority.issue("door"), Authority(tmp_path, "other").issue("stranger")
    assert server.client(tls_ca=authority.cert, **known).list_galleries() == ()
    assert "--tls-cert" in unreachable(server.client(tls_ca=authority.cert))
    assert "--tls-cert" in unreachable(server.client(tls_ca=authority.cert, **stranger))


def test_unusable_files_are_refused_before_any_connection(start, authority, tmp_path):
    one, other = authority.issue("one"), authority.issue("other")
    for files in [
        {"tls_cert": one["tls_cert"]},
        {"tls_key": one["tls_key"]},
        {**one, "tls_key": other["tls_key"]},
        {**one, "tls_cert": tmp_path / "absent.pem"},
    ]:
        assert refused(start, **files).code == "INVALID_TLS_FILE"
        assert refused(Client, "127.0.0.1:0", **files).code == "INVALID_TLS_FILE"
    assert refused(start, tls_client_ca=authority.cert).code == "INVALID_TLS_FILE"
    assert refused(start, tls_client_ca=one["tls_key"], **one).code == "INVALID_TLS_FILE"


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.9.1", "[::1]", "localhost"])
def test_loopback_addresses(host):
    assert Address.parse(f"{host}:1").is_loopback


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "127.0.0.1.example", "0"])
def test_other_addresses(host):
    assert not Address.parse(f"{host}:1").is_loopback


@pytest.mark.parametrize(
    ("tls", "token", "allow_insecure", "starts"),
    [
        (False, False, False, False),
        (True, False, False, False),
        (False, True, False, False),
        (True, True, False, True),
        (False, False, True, True),
    ],
)
def test_off_loopback_needs_tls_and_a_token(
    tmp_path, authority, monkeypatch, tls, token, allow_insecure, starts
):
    # The address is loopback all along. It is only said not to be.
    monkeypatch.setattr(Address, "is_loopback", False)
    settings = authority.issue("server") if tls else {}
    with AdminEngine(tmp_path / "store") as engine:
        if token:
            engine.tokens.create("door", ["identify"])
    if starts:
        with serving(tmp_path / "store", allow_insecure=allow_insecure, **settings) as server:
            assert not server.address.endswith(":0")
    else:
        error = refused(serving(tmp_path / "store", **settings).__enter__)
        assert error.code == "INSECURE_LISTEN"
        assert ("--tls-cert" in error.message, "token create" in error.message) == (
            not tls,
            not token,
        )
