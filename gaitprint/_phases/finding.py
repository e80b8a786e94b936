"""Chooses the scheme for a walk, and finds the walk's phases and stride times by its rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from gaitprint._api.results import Phases, PhaseSpan, StrideTimes
from gaitprint._registry import Registry, blaming
from gaitprint.plugin import Event, InputError, PhaseScheme, UnusableWalkError, Walk

_LONGEST_STRIDE = 1.5  # of the walk's usual stride; a longer one holds a pause or a missed step


def find_phases(walk: Walk, registry: Registry) -> Phases:
    """Return a walk's rule-derived phases, and its stride, stance and swing times."""
    scheme = choose_scheme(walk.channels, registry)
    with blaming(f"the phase scheme {scheme.name}"):
        events = sorted(scheme.propose(walk))
        cycle = scheme.cycle(walk.channels)
        spans = tuple(
            PhaseSpan(phase=cycle[place].name, start_s=round(start_s, 3), end_s=round(end_s, 3))
            for place, start_s, end_s in scheme.spans(walk, events)
        )
    if not spans:
        raise UnusableWalkError(
            f"the {scheme.name} rules find no phase in this walk; record more steady walking",
            code="NO_PHASES",
        )
    strides = [*_strides(events, "left", walk), *_strides(events, "right", walk)]
    return Phases(
        method=f"{scheme.name}, rule-derived",
        phases=spans,
        strides=tuple(sorted(strides, key=lambda stride: stride.start_s)),
        warnings=(),
    )


def choose_scheme(
    channels: Sequence[str], registry: Registry, name: str | None = None
) -> PhaseScheme:
    """Return the scheme called `name`, or the one with most phases for these channels."""
    models = registry.phase_models
    schemes = {
        scheme.name: scheme for scheme in (cls().scheme for cls in models.classes().values())
    }
    if name is not None and name not in schemes:
        raise InputError(
            f"there is no phase scheme {name!r}; choose from {', '.join(schemes)}",
            code="UNKNOWN_PLUGIN",
        )
    choices = list(schemes.values()) if name is None else [schemes[name]]
    require_channels(choices, channels)
    return max(choices, key=lambda scheme: len(scheme.cycle(channels)))


def require_channels(schemes: Sequence[PhaseScheme], channels: Sequence[str]) -> None:
    """Raise unless one of the schemes applies to these channels."""
    if not any(scheme.cycle(channels) for scheme in schemes):
        needs = "; ".join(f"{scheme.name} needs {scheme.needs}" for scheme in schemes)
        raise InputError(
            f"no phase scheme applies to {', '.join(channels)}; "
            f"{needs or 'install a plugin with a phase model'}",
            code="CHANNEL_MISMATCH",
        )


def _strides(events: Sequence[Event], side: str, walk: Walk) -> Iterator[StrideTimes]:
    strikes, lifts = (
        [event.time_s for event in events if (event.name, event.side) == (name, side)]
        for name in ("heel_strike", "toe_off")
    )
    for start_s, end_s in pairwise(strikes):
        within = [lift_s for lift_s in lifts if start_s < lift_s < end_s]
        if len(within) == 1 and end_s - start_s < _LONGEST_STRIDE * walk.stride_s:
            yield StrideTimes(
                side=side,
                start_s=round(start_s, 3),
                stride_s=round(end_s - start_s, 3),
                stance_s=round(within[0] - start_s, 3),
                swing_s=round(end_s - within[0], 3),
            )
