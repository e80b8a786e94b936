import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa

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


@pytest.mark.parametrize(
    "key",
    [
        ed25519.Ed25519PrivateKey.generate(),
        ed448.Ed448PrivateKey.generate(),
        ec.generate_private_key(ec.SECP521R1()),
        ec.generate_private_key(ec.SECP256K1()),
        rsa.generate_private_key(65537, 1024),
    ],
    ids=["Ed25519", "Ed448", "P-521", "secp256k1", "RSA-1024"],
)
def test_a_key_that_grpc_cannot_use_is_refused_at_the_start(start, authority, key):
    error = refused(start, **authority.issue("server", key=key))
    assert (error.code, "P-256" in error.message) == ("INVALID_TLS_FILE", True)


@pytest.mark.parametrize(
    "key",
    [ec.generate_private_key(ec.SECP384R1()), rsa.generate_private_key(65537, 2048)],
    ids=["P-384", "RSA"],
)
def test_the_other_accepted_keys_work(start, authority, key):
    server = start(**authority.issue("server", key=key))
    assert server.client(tls_ca=authority.cert).list_galleries() == ()


@pytest.mark.parametrize(
    "key",
    [ed448.Ed448PrivateKey.generate(), ec.generate_private_key(ec.SECP256K1())],
    ids=["Ed448", "secp256k1"],
)
def test_an_authority_that_grpc_cannot_use_is_refused(start, authority, tmp_path, key):
    odd = Authority(tmp_path, "odd", key)
    chained = odd.issue("chained")
    chained["tls_cert"].write_text(chained["tls_cert"].read_text() + odd.cert.read_text())
    for error in (
        refused(start, tls_client_ca=odd.cert, **authority.issue("server")),
        refused(start, **chained),
        refused(Client, "127.0.0.1:0", tls_ca=odd.cert),
    ):
        assert (error.code, "authority's key" in error.message) == ("INVALID_TLS_FILE", True)


@pytest.mark.parametrize(
    "key",
    [ed25519.Ed25519PrivateKey.generate(), ec.generate_private_key(ec.SECP521R1())],
    ids=["Ed25519", "P-521"],
)
def test_an_authority_may_have_a_key_that_a_server_may_not(start, tmp_path, key):
    authority, bundle = Authority(tmp_path, key=key), tmp_path / "bundle.pem"
    odd = Authority(tmp_path, "odd", ec.generate_private_key(ec.SECP256K1()))
    bundle.write_text(odd.cert.read_text() + authority.cert.read_text())
    server = start(tls_client_ca=bundle, **authority.issue("server"))
    assert server.client(tls_ca=bundle, **authority.issue("door")).list_galleries() == ()


def test_a_client_is_told_that_its_key_is_the_trouble(start, authority):
    server = start(tls_client_ca=authority.cert, **authority.issue("server"))
    door = authority.issue("door", key=ed25519.Ed25519PrivateKey.generate())
    assert "type of key" in unreachable(server.client(tls_ca=authority.cert, **door))


def test_renewed_files_are_used_without_a_restart(start, authority, tmp_path, caplog):
    files = authority.issue("server")
    server = start(tls_client_ca=authority.cert, **files)
    old = {"tls_ca": authority.cert, **authority.issue("old-door")}
    connected = server.client(**old)
    assert connected.list_galleries() == ()

    files["tls_key"].write_text("half written")
    assert server.client(**old).list_galleries() == ()
    assert "previous certificate" in caplog.text

    renewed = Authority(tmp_path)  # replaces the files of the first
    renewed.issue("server")
    assert server.client(tls_ca=renewed.cert, **renewed.issue("door")).list_galleries() == ()
    assert "hung up" in unreachable(server.client(**old))
    assert connected.list_galleries() == ()
