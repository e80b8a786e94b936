"""The `insole` identity model: the force curve of each foot's stance, and its timing."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, UnusableWalkError, VectorModel, VectorSection, Walk
from gaitprint_insole._force import REGIONS, SIDES

_POINTS = 32  # to a stance
_PARTS = 4
_CONTACT = 0.1  # the share of the foot's peak force above which it is on the ground
_USUAL_STRIDE = (0.75, 1.3)  # as shares of the walk's stride time
# Another day's insole may respond differently, and another shoe loads the midfoot differently.
# Each pair is an exponent on the force, and a load at mid-stance as a share of the mean.
_ALTERATIONS = ((0.74, 0.0), (1.35, 0.0), (1.0, -0.3), (1.0, 0.3))
# That load over the stance, and how much of it the whole foot, the heel and the toe get.
_MIDSTANCE = np.outer([1, 0.4, 0.3], np.sqrt(np.sin(np.linspace(0.01, 3.13, _POINTS))))


@dataclass(frozen=True, kw_only=True)
class InsoleModel(VectorModel):
    """Describes the median stance of each foot, from heel strike to toe-off.

    The vector holds the force over its mean, that curve's slope, the heel's and the toe's share of
    it, the mean itself, the stride time and the share of it that is stance.
    """

    name = "insole"
    default = True
    weight = 3.0

    def accepts(self, channels: Sequence[str]) -> bool:
        """Accept the force under a foot."""
        return bool(_feet(channels))

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Take the median over all stances of each foot."""
        feet = zip(*map(_stances, walks), strict=True)
        return np.concatenate([np.median(np.vstack(own), axis=0) for own in feet], dtype=np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe successive parts of the walk, and the whole as other insoles might give it."""
        feet = _stances(walk)
        count = min(_PARTS, *map(len, feet))
        medians = [[np.median(part, axis=0) for part in np.array_split(f, count)] for f in feet]
        altered = [
            np.concatenate([np.median(foot, axis=0) for foot in _stances(walk, alteration)])
            for alteration in _ALTERATIONS
        ]
        return np.vstack([np.hstack(medians), *altered], dtype=np.float32)

    def vector_sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """State the scale, which grows with the number of curves."""
        curves = sum(map(len, _feet(channels)))
        return [
            VectorSection(
                impostor_distance=0.24 * curves**0.7,
                impostor_spread=0.27,
                wccn_ridge=0.001,
                cohort_ridge=0.001,
            )
        ]


def _feet(channels: Sequence[str]) -> list[list[str]]:
    """Return the channels of each foot that has its whole force, which comes first."""
    feet = [[f"force_{s}_n", *(f"force_{region}_{s}_n" for region in REGIONS)] for s in SIDES]
    return [[name for name in foot if name in channels] for foot in feet if foot[0] in channels]


def _stances(walk: Walk, alteration: tuple[float, float] = (1, 0)) -> list[Floats]:
    """Describe each stance of each foot: (stances, features)."""
    feet = []
    for channels in _feet(walk.channels):
        rows = [
            row
            for bout in walk.select(channels).bout_samples()
            for row in _describe(bout, walk.stride_s * walk.rate_hz, *alteration)
        ]
        if not rows:
            raise UnusableWalkError(
                f"{channels[0]} shows no whole step; check the insole, and record more walking",
                code="TOO_FEW_STRIDES",
            )
        feet.append(np.array(rows))
    return feet


def _describe(forces: Floats, usual: float, exponent: float, midstance: float) -> list[Floats]:
    """Describe the stances of one foot in one bout, whose `usual` stride is so many samples."""
    forces = forces - np.percentile(forces, 5, axis=0)  # an insole's zero drifts
    is_down = forces[:, 0] > _CONTACT * np.percentile(forces[:, 0], 95)
    changes = np.flatnonzero(np.diff(is_down))[int(is_down[0]) :]
    rows = []
    for strike, lift, following in itertools.zip_longest(
        changes[::2], changes[1::2], changes[2::2]
    ):
        stride = usual if following is None else following - strike
        if lift is None or lift - strike < usual / 4:
            continue
        if not _USUAL_STRIDE[0] < stride / usual < _USUAL_STRIDE[1]:
            continue
        places = np.linspace(strike, lift + 1, _POINTS)
        curves = np.array([np.interp(places, np.arange(len(forces)), f) for f in forces.T])
        mean = curves[0].mean()
        curves = (np.maximum(curves, 0) / mean) ** exponent + midstance * _MIDSTANCE[: len(curves)]
        curves *= mean
        load = curves[0].mean()
        curves /= load
        shares = curves[1:] / (np.abs(curves[0]) + 0.1)
        timing = [2 * np.log(load), 2 * np.log(stride), 8 * (lift - strike) / stride]
        rows.append(np.concatenate([curves[0], shares, 2 * np.diff(curves), timing], axis=None))
    return rows
