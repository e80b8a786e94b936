"""Assigns the values of `--set` to phase models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from gaitprint._registry import settings_of
from gaitprint.plugin import InputError, PhaseModel


def assign_settings(
    models: Sequence[PhaseModel], settings: Mapping[str, str]
) -> list[dict[str, str]]:
    """Give `MODEL.KEY` to that model, and a bare `KEY` to every model that has it."""
    shares: list[dict[str, str]] = [{} for _ in models]
    for setting, value in settings.items():
        name, _, key = setting.rpartition(".")
        key = key.replace("-", "_")
        takers = [
            share
            for model, share in zip(models, shares, strict=True)
            if name in ("", model.name) and key in settings_of(model)
        ]
        if not takers:
            known = dict.fromkeys(key for model in models for key in settings_of(model))
            raise InputError(
                f"{setting} is not a setting of {' or '.join(model.name for model in models)}; "
                f"choose from {', '.join(known) or 'none'}",
                code="INVALID_SETTING",
            )
        for share in takers:
            share[key] = value
    return shares
