"""How far a walk lies from the way that a person usually walks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitprint._api.results import ChannelDeparture, ChannelFit, Departure
from gaitprint._engine.models import fit_template
from gaitprint._matching import blaming, stack, walks_for
from gaitprint._walking import smoothness, symmetry
from gaitprint.plugin import IdentityModel, InputError, PluginError, Walk

_FOLDS = 3
_LEAST_UNEXPLAINED = 1e-6
_ONE_WALK = "the usual fit is from one walk, so departures run high; add a walk from another day"


@dataclass(frozen=True)
class UsualGait:
    """A person's usual figures. `vaf` is by channel."""

    vaf: Mapping[str, float]
    symmetry: float | None
    smoothness: float
    warnings: tuple[str, ...] = ()


def usual_gait(predictor: IdentityModel | None, walks: Sequence[Walk]) -> UsualGait:
    """Measure a person's enrolled walks, each part under a model that was fitted without it."""
    usual = UsualGait(
        {}, symmetry(walks), smoothness(walks), (_ONE_WALK,) if len(walks) == 1 else ()
    )
    try:
        return replace(usual, vaf=_held_out_vaf(predictor, walks)) if predictor else usual
    except (InputError, PluginError) as error:
        return replace(usual, warnings=(f"the usual VAF is unknown: {error.message}",))


def departure(walks: Sequence[Walk], fits: Sequence[ChannelFit], usual: UsualGait) -> Departure:
    """Set a probe's walks, and their fit to the person's model, beside their usual gait."""
    return Departure(
        channels=tuple(
            ChannelDeparture(
                channel=fit.channel,
                vaf=fit.vaf,
                usual_vaf=usual.vaf[fit.channel],
                departure=_unexplained(fit.vaf) / _unexplained(usual.vaf[fit.channel]),
            )
            for fit in fits
            if fit.channel in usual.vaf
        ),
        symmetry=symmetry(walks),
        usual_symmetry=usual.symmetry,
        smoothness=smoothness(walks),
        usual_smoothness=usual.smoothness,
    )


def _unexplained(vaf: float) -> float:
    return max(100 - vaf, _LEAST_UNEXPLAINED)


def _held_out_vaf(model: IdentityModel, walks: Sequence[Walk]) -> dict[str, float]:
    parts = list(walks) if len(walks) > 1 else _split(walks[0])
    found: dict[str, list[float]] = {}
    for held_out in parts[-_FOLDS:]:
        template = fit_template(model, [part for part in parts if part is not held_out])
        with blaming(model):
            fit = model.compare(walks_for(model, [held_out]), stack([template]))
        if fit.vaf is not None and np.isfinite(fit.vaf).all():
            for channel, vaf in zip(fit.channels, fit.vaf[0].tolist(), strict=True):
                found.setdefault(channel, []).append(vaf)
    return {channel: float(np.median(values)) for channel, values in found.items()}


def _split(walk: Walk) -> list[Walk]:
    """Cut a walk into up to `_FOLDS` runs of whole strides."""
    if len(walk.strides) < 2:
        raise InputError("one stride is enrolled; add a walk")
    parts = []
    for strides in np.array_split(walk.strides, min(_FOLDS, len(walk.strides))):
        bouts = walk.bouts.clip(strides[0, 0], strides[-1, 1])
        parts.append(replace(walk, strides=strides, bouts=bouts[bouts[:, 1] > bouts[:, 0]]))
    return parts
