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
    """Every setting. docs/settings.md describes them. Make one with `load_settings`."""

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, extra="forbid", frozen=True, allow_inf_nan=False
    )

    # The store
    home: _Path = Field(default_factory=_default_home)
    catalog_url: _Address = Field(default=None, repr=False)
    lake_url: _Address = Field(default=None, repr=False)
    s3_endpoint: _Address = None
    erasure_record_url: _Address = Field(default=None, repr=False)
    keep_probes: bool = False
    reject_replays: bool = False
    audit_retention_days: PositiveFloat = 365
    results_retention_days: NonNegativeFloat = 90

    # Plugins and reading
    plugins: _Names = None
    sensors: dict[str, dict[str, Any]] = Field(default_factory=dict)
    max_file_bytes: PositiveInt = Limits.max_file_bytes
    max_samples: PositiveInt = Limits.max_samples
    max_columns: PositiveInt = Limits.max_columns
    max_xml_depth: PositiveInt = Limits.max_xml_depth

    # Searching and fitting
    cache_mb: PositiveInt = 256
    exhaustive_up_to: PositiveInt = 300
    shortlist_size: PositiveInt = 64
    scheduler: _Address = None
    scheduler_tls_ca: _Path | None = None
    scheduler_tls_cert: _Path | None = None
    scheduler_tls_key: _Path | None = None

    # The server
    listen: str = "127.0.0.1:50051"
    http_listen: _Address = None
    http_origins: Annotated[_Names, AfterValidator(_check_origins)] = None
    console_samples: _Path | None = None
    tls_cert: _Path | None = None
    tls_key: _Path | None = None
    tls_client_ca: _Path | None = None
    allow_insecure: bool = False
    metrics_listen: _Address = None
    health_listen: _Address = None
    log_level: Literal["info", "warning", "error"] = "info"
    max_upload_bytes: PositiveInt = 1024**3
    max_calls: PositiveInt = 64
    max_fitting_calls: PositiveInt = 16
    max_token_calls: PositiveInt = 32
    max_token_calls_per_minute: PositiveInt = 60_000
    idle_timeout_s: PositiveFloat = 60
    drain_s: NonNegativeFloat = 25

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
    return f"did you mean {close[0]}?" if close else "docs/settings.md lists them"


def _invalid(message: str) -> InputError:
    return InputError(message, code="INVALID_SETTING")
