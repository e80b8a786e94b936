"""Arguments and options that several of the core's commands take."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Literal, TypeAlias

import typer

from gaitprint._api.inputs import Consent
from gaitprint.commands._options import parse_pairs
from gaitprint.commands._output import plain
from gaitprint.plugin import InputError

SHOW_ALIASES = ("get", "describe")


def check_rate(rate: float) -> float:
    """Refuse an error rate that is not between 0 and 1."""
    if not 0 < rate < 1:
        raise typer.BadParameter(f"{rate:g} is not between 0 and 1; for 5%, give 0.05")
    return rate


SubjectArgument: TypeAlias = Annotated[
    str, typer.Argument(metavar="SUBJECT", help="The person's name in the gallery.")
]
FileArgument: TypeAlias = Annotated[str, typer.Argument(metavar="FILE", help="A recording.")]
FilesArgument: TypeAlias = Annotated[
    list[str], typer.Argument(metavar="FILE", help="Recordings of walking.")
]
ModelOption: TypeAlias = Annotated[
    str,
    typer.Option("--model", metavar="NAME", help="Score with this model; `fused` combines all."),
]
ModelsOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--model", metavar="NAME", help="Fit this model too. Repeatable."),
]
MetricOption: TypeAlias = Annotated[
    Literal["vaf", "mae"] | None,
    typer.Option("--metric", metavar="vaf|mae", help="Rank by this uncalibrated metric."),
]
FpirOption: TypeAlias = Annotated[
    float,
    typer.Option(
        "--fpir",
        metavar="P",
        callback=check_rate,
        help="The target false positive identification rate (FPIR).",
    ),
]
SetOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="MODEL.KEY=VALUE", help="A model's setting. Repeatable."),
]
AmongOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--subject", metavar="NAME", help="Only this subject. Repeatable."),
]
AttributesOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--attribute", metavar="NAME=VALUE", help="Free text stored with the subject. Repeatable."
    ),
]
ConsentOption: TypeAlias = Annotated[
    str | None, typer.Option("--consent", metavar="TEXT", help="Where the consent is filed.")
]
ExpiresOption: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--consent-expires",
        metavar="TIME",
        help="When the subject stops being searched: 2030-01-31, 2030-01-31T09:00Z or never.",
    ),
]
RequestIdOption: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--request-id",
        metavar="ID",
        help="Idempotency key: a repeat with this id takes effect once.",
    ),
]
YesOption: TypeAlias = Annotated[
    bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")
]


def model_settings(pairs: Iterable[str] | None) -> dict[str, dict[str, str]]:
    """Group the values of `--set` by model."""
    settings: dict[str, dict[str, str]] = {}
    for name, value in parse_pairs("--set", pairs).items():
        model, _, key = name.rpartition(".")
        if not (model and key):
            raise InputError(f"--set got {name!r}; write it as MODEL.KEY=VALUE")
        settings.setdefault(model, {})[key.replace("-", "_")] = value
    return settings


def consent_from(
    reference: str | None, expires: str | None, earlier: Consent | None = None
) -> Consent | None:
    """Return the `earlier` consent as the options change it, or None if neither is given."""
    if reference is None and expires is None:
        return None
    earlier = earlier or Consent()
    return Consent(
        reference=earlier.reference if reference is None else reference,
        expire_time=earlier.expire_time if expires is None else _expiry(expires),
    )


def _expiry(text: str) -> datetime | None:
    if text.lower() == "never":
        return None
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError):
        raise InputError(
            f"--consent-expires got {text!r}; write it as 2030-01-31 or 2030-01-31T09:00Z"
        ) from None


def confirm(action: str, yes: bool) -> None:
    """Go on only if the user has agreed to something that cannot be undone."""
    if yes:
        return
    if not sys.stdin.isatty():
        raise InputError(f"this would {action} for good; add --yes to go ahead")
    typer.confirm(plain(f"This will {action} for good. Go ahead?"), abort=True, err=True)
