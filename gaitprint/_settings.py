"""Settings of the engine and the server: argument, then environment, then a TOML file."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
)
from pydantic_settings import (
    BaseSettings,
    EnvSettingsSource,
    NoDecode,
    SettingsConfigDict,
    SettingsError,
)

from gaitprint.plugin import InputError, Limits

_PREFIX = "GAITPRINT_"


def _default_home() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "gaitprint"


def _split_commas(value: object) -> object:
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return value


def _check_origins(origins: tuple[str, ...] | None) -> tuple[str, ...] | None:
    if origins is None:
        return None
    plain = [origin.lower().removesuffix("/") for origin in origins]
    if not all(re.fullmatch(r"https?://([\w.-]+|\[[0-9a-f:.]+\])(:\d+)?", one) for one in plain):
        raise ValueError("should list origins such as https://app.example.com, with no path or *")
    # A browser leaves out the scheme's own port.
    return tuple(re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", one) for one in plain)


_Path = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]
_Address = Annotated[str | None, AfterValidator(lambda text: text or None)]
_Names = Annotated[tuple[str, ...] | None, NoDecode, BeforeValidator(_split_commas)]


class Settings(BaseSettings):
    """Every setting. Make one with `load_settings`.

    docs/reference/settings.md is generated from the docstrings below, and the comments head it.
    """

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, extra="forbid", frozen=True, allow_inf_nan=False
    )

    # The store
    home: _Path = Field(default_factory=_default_home)
    """The folder of the embedded catalog and lake. By default it is `gaitprint` in
    `$XDG_DATA_HOME`, or else in `~/.local/share`."""
    catalog_url: _Address = Field(default=None, repr=False)
    """`postgresql://USER:PASSWORD@HOST/DATABASE` or `sqlite:///FILE`. By default the catalog is
    SQLite in `home`."""
    lake_url: _Address = Field(default=None, repr=False)
    """`s3://[KEY:SECRET@]BUCKET/PREFIX[?region=REGION]` or a folder. By default it is `lake` in
    `home`. Without keys, AWS's usual credentials apply."""
    s3_endpoint: _Address = None
    """The URL of S3-compatible storage other than AWS."""
    erasure_record_url: _Address = Field(default=None, repr=False)
    """A folder or `s3://BUCKET/PREFIX`, apart from the store, that receives a copy of the record of
    erasures and revoked tokens. `restore` applies it."""
    keep_probes: bool = False
    """Keep each probe's signal for as long as its result. Unless it was a stranger's, it is also
    erased with the first candidate."""
    reject_replays: bool = False
    """Whether new galleries reject replays. Existing ones stay as they are."""
    audit_retention_days: PositiveFloat = 365
    """How long the audit log is kept."""
    results_retention_days: NonNegativeFloat = 90
    """How long the results of searches, and the digests of their probes, are kept. 0 keeps none."""

    # Plugins and reading
    plugins: _Names = None
    """The plugins that may be imported, by the names in `gaitprint plugins`. By default, all."""
    sensors: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Settings by sensor name: a `[sensors.NAME]` table, or JSON in the environment."""
    max_file_bytes: PositiveInt = Limits.max_file_bytes
    """The largest file, before and after unpacking."""
    max_samples: PositiveInt = Limits.max_samples
    """The most rows or frames in a file, or samples in a live stream's window."""
    max_columns: PositiveInt = Limits.max_columns
    """The most columns in a table."""
    max_xml_depth: PositiveInt = Limits.max_xml_depth
    """The deepest nesting in XML or JSON."""

    # Searching
    cache_mb: PositiveInt = 256
    """Memory for the templates that were used last, in MiB."""
    search_processes: NonNegativeInt | None = None
    """The most processes that a server starts for searches that come at once, each of about
    200 MB. By default one for each core, up to 16, if the memory allows. 0 starts none."""
    exhaustive_up_to: PositiveInt = 300
    """A gallery of more people than this is searched by shortlist."""
    shortlist_size: PositiveInt = 64
    """How many people of a shortlist every model scores, or `top` if that is more.

    Beyond 2,000 people it grows as the cube root of their number, to at most four times.
    """
    scheduler: _Address = None
    """A Dask scheduler for long jobs: `tcp://127.0.0.1:PORT` or `tls://HOST:PORT`."""
    scheduler_tls_ca: _Path | None = None
    """The certificate authority of the Dask cluster."""
    scheduler_tls_cert: _Path | None = None
    """This process's certificate for the cluster."""
    scheduler_tls_key: _Path | None = None
    """That certificate's key."""

    # The server
    listen: str = "127.0.0.1:50051"
    """Where to serve gRPC: `HOST:PORT`, with an IPv6 host in brackets. Port 0 takes a free port."""
    http_listen: _Address = None
    """Where to serve HTTP and the console: `PORT` on loopback, or `HOST:PORT`."""
    http_origins: Annotated[_Names, AfterValidator(_check_origins)] = None
    """The origins, such as `https://app.example.org`, whose pages may call the server."""
    console_samples: _Path | None = None
    """A folder of recordings that anyone who is signed in to the console can try or download."""
    tls_cert: _Path | None = None
    """The server's certificate chain."""
    tls_key: _Path | None = None
    """The server's private key."""
    tls_client_ca: _Path | None = None
    """The authority that must have certified each client, for mutual TLS."""
    allow_insecure: bool = False
    """Serve off loopback without TLS or a token."""
    metrics_listen: _Address = None
    """Where to serve Prometheus metrics: `PORT` on loopback, or `HOST:PORT`."""
    health_listen: _Address = None
    """Where to serve gRPC health alone, without TLS: `PORT` on loopback, or `HOST:PORT`."""
    log_level: Literal["info", "warning", "error"] = "info"
    """`info`, `warning` or `error`."""
    drain_s: NonNegativeFloat = 25
    """How long calls may take to finish when the server stops."""

    # Bounds
    max_upload_bytes: PositiveInt = 1024**3
    """The most in one call, or in one item of a bulk enrolment. Each may also have at most 256
    recordings."""
    max_calls: PositiveInt = 64
    """The most calls in progress."""
    max_fitting_calls: PositiveInt = 16
    """The most calls in progress that enrol, refit or compare a whole gallery. Keep it below
    `max_calls`, so that searches always find room."""
    max_token_calls: PositiveInt = 32
    """The most calls in progress from one token."""
    max_token_calls_per_minute: PositiveInt = 60_000
    """The rate limit of one token, which may spend a minute's calls at once."""
    idle_timeout_s: PositiveFloat = 60
    """How long a client may send nothing, or read nothing, while the server waits for it."""

    @property
    def limits(self) -> Limits:
        """The most that one file may hold."""
        return Limits(
            max_file_bytes=self.max_file_bytes,
            max_samples=self.max_samples,
            max_columns=self.max_columns,
            max_xml_depth=self.max_xml_depth,
        )


def load_settings(config: str | os.PathLike[str] | None = None, **arguments: object) -> Settings:
    """Merge `arguments`, the environment and the file `config` or GAITPRINT_CONFIG.

    An argument that is None counts as not given. An empty address unsets one from further down.
    """
    config = config or os.environ.get(f"{_PREFIX}CONFIG")
    layers = {
        f"in {config}": _read_toml(Path(config)) if config else {},
        "in the environment": _read_environment(),
        "as an argument": {name: value for name, value in arguments.items() if value is not None},
    }
    origins = {name: origin for origin, layer in layers.items() for name in layer}
    for name in origins.keys() - Settings.model_fields.keys():
        raise _invalid(f"{name!r}, given {origins[name]}, is no setting; {_suggest(name)}")
    try:
        return Settings(**{name: layers[origin][name] for name, origin in origins.items()})
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        problem = first["msg"].replace("Input should", "should").removeprefix("Value error, ")
        raise _invalid(f"the setting {name}, given {origins[name]}, {problem}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.expanduser().read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise _invalid(f"cannot read {path} ({error.strerror}); name a TOML file") from None
    except ValueError as error:
        raise _invalid(f"{path} is not valid TOML ({error}); correct it") from None


def _read_environment() -> dict[str, Any]:
    try:
        return EnvSettingsSource(Settings)()
    except SettingsError:
        raise _invalid(f"{_PREFIX}SENSORS is not JSON; give settings by sensor name") from None


def _suggest(name: str) -> str:
    from difflib import get_close_matches

    close = get_close_matches(name, Settings.model_fields, n=1)
    return f"did you mean {close[0]}?" if close else "docs/reference/settings.md lists them"


def _invalid(message: str) -> InputError:
    return InputError(message, code="INVALID_SETTING")
