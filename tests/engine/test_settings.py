import pytest

from gaitprint import Engine, LimitError
from gaitprint._settings import load_settings
from tests.engine.helpers import refused, walk


@pytest.fixture
def config(tmp_path):
    return tmp_path / "gaitprint.toml"


def test_an_argument_beats_the_environment_which_beats_the_file(config, monkeypatch):
    config.write_text("cache_mb = 1\nshortlist_size = 1\nmax_columns = 1\n")
    monkeypatch.setenv("GAITPRINT_CONFIG", str(config))
    monkeypatch.setenv("GAITPRINT_CACHE_MB", "2")
    monkeypatch.setenv("GAITPRINT_SHORTLIST_SIZE", "2")
    settings = load_settings(cache_mb=3, shortlist_size=None)
    assert (settings.cache_mb, settings.shortlist_size, settings.max_columns) == (3, 2, 1)


def test_an_empty_address_unsets_the_environments(monkeypatch):
    monkeypatch.setenv("GAITPRINT_CATALOG_URL", "postgresql://user:secret@127.0.0.1/gaitprint")
    assert "secret" not in repr(load_settings())
    assert load_settings(catalog_url="").catalog_url is None


def test_plugins_are_listed_with_commas_in_the_environment(monkeypatch):
    monkeypatch.setenv("GAITPRINT_PLUGINS", "signature, goniometer")
    assert load_settings().plugins == ("signature", "goniometer")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cache_md = 1", "did you mean cache_mb"),
        ("cache_mb = 0", "cache_mb, given in .*gaitprint.toml"),
        ("audit_retention_days = nan", "audit_retention_days"),
        ("cache_mb = ", "not valid TOML"),
    ],
)
def test_a_bad_file_is_explained(config, text, message):
    config.write_text(text)
    with refused("INVALID_SETTING", message):
        load_settings(config)


def test_a_missing_file_is_an_error(config):
    with refused("INVALID_SETTING", "cannot read"):
        load_settings(config)


def test_a_bad_variable_is_explained(monkeypatch):
    monkeypatch.setenv("GAITPRINT_KEEP_PROBES", "perhaps")
    with refused("INVALID_SETTING", "keep_probes, given in the environment"):
        load_settings()


def test_reading_limits_apply(open_engine, tmp_path):
    path = tmp_path / "walk.csv"
    path.write_text("time_s,knee_left_deg\n" + "".join(f"{i / 100},{i}\n" for i in range(500)))
    with pytest.raises(LimitError):
        open_engine(max_file_bytes=100).inspect(path)


def test_inspecting_creates_no_store(tmp_path):
    with Engine(tmp_path / "store") as engine:
        assert engine.inspect(walk(0)).usable
        assert engine.list_plugins()
    assert not (tmp_path / "store").exists()
    with refused("CLOSED"):
        engine.list_galleries()
