from tests.cli.running import run
from tests.servers import Authority, serving


def test_mutual_tls_and_a_token(tmp_path, monkeypatch):
    home, authority = tmp_path / "home", Authority(tmp_path)
    secret = run("--home", home, "token", "create", "desk", "--scope", "admin").out.strip()
    client = authority.issue("client")
    trusting = ["--tls-ca", authority.cert]
    certified = [*trusting, "--tls-cert", client["tls_cert"], "--tls-key", client["tls_key"]]
    with serving(home, tls_client_ca=authority.cert, **authority.issue("server")) as server:
        monkeypatch.setenv("GAITPRINT_SERVER", server.address)
        refused = run(*certified, "gallery", "list")
        assert (refused.status, refused.err.count("\n")) == (1, 1)
        assert "token" in refused.err

        monkeypatch.setenv("GAITPRINT_TOKEN", secret)
        assert run(*certified, "--timeout", 60, "gallery", "create", "door").status == 0
        assert run(*trusting, "gallery", "list").status == 1


def test_the_home_option_wins_over_a_server_in_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITPRINT_SERVER", "127.0.0.1:0")
    assert run("gallery", "list").status == 1
    assert run("--home", tmp_path / "home", "gallery", "list").status == 0
