"""The names that marker sets give to the landmarks of the pelvis and legs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from gaitprint.plugin import InputError
from gaitprint_cyclogram._mocap.layouts import Coordinate

SIDES = ("left", "right")
JOINTS = ("hip", "knee", "ankle")

Landmarks: TypeAlias = dict[tuple[str, str], list[int]]
"""The x, y and perhaps z columns, by side and landmark. The sacrum's side is empty."""

# A file with a whole leg under these names is read by them alone. More names here would change
# the channels of files that are already enrolled, so new ones belong in `_OTHER_NAMES`.
_USUAL_NAMES = {
    "pelvis": "pelvis|asis?",
    "hip": "hip|hjc|gtr?|(?:greater)?troch(?:anter)?",
    "knee": "knee?|kjc|(?:lat)?epicondyle",
    "ankle": "ank(?:le)?|ajc|(?:lat)?malleolus",
    "heel": "heel?|calc",
    "toe": "(?:big)?toe",
}
_LATERAL = "(?:l|lat|lateral|out)"
_OTHER_NAMES = {
    "pelvis": "ias|sias|eias|fwt|(?:waist|hip)front",
    "psis": "psis?|ips|sips|eips|bwt|(?:waist|hip)back",
    "hip": "hip(?:jc|joint|center|centre)|g?troc?|ftc|trc",
    "knee": f"{_LATERAL}(?:knee?|epi(?:condyle)?|con(?:dyle)?)|(?:knee?|epi){_LATERAL}"
    "|knee(?:jc|joint)|fle|lfe|lfc|lek|le",
    "ankle": f"{_LATERAL}(?:ank(?:le)?|mal(?:l|leolus)?)|(?:ank(?:le)?|mall?){_LATERAL}"
    "|ankle(?:jc|joint)|fal|lm|lma",
    "heel": "cal?|calcaneus|fcc|heelback",
    "toe": "toe(?:s|tip|in)|fm2|mt2|2mt|mth2|meta2|2meta|footindex",
}
_SACRUM = re.compile(r"v?sacr(?:um|al)?|sac|s[12]|midpsis?|vsac")


def _patterns(names: Mapping[str, str], ending: str = "") -> dict[tuple[str, str], re.Pattern[str]]:
    return {
        (side, landmark): re.compile(
            f"(?:(?:{side}|{side[0]})(?:{spellings})|(?:{spellings})(?:{side}|{side[0]})){ending}"
        )
        for side in SIDES
        for landmark, spellings in names.items()
    }


_USUAL = _patterns(_USUAL_NAMES)
_ALL = _patterns(
    {name: f"{_USUAL_NAMES.get(name, other)}|{other}" for name, other in _OTHER_NAMES.items()},
    "(?:study|pos|position)?",
) | {("", "sacrum"): _SACRUM}


def usual_legs(coordinates: Sequence[Coordinate]) -> Landmarks:
    """Return the landmarks of each leg that has a hip, knee and ankle under the usual names."""
    found = _columns(
        (key, one)
        for key, names in _USUAL.items()
        for one in coordinates
        if names.fullmatch(one.marker)
    )
    whole = [side for side in SIDES if all((side, joint) in found for joint in JOINTS)]
    return {key: columns for key, columns in found.items() if key[0] in whole}


def all_landmarks(coordinates: Sequence[Coordinate]) -> Landmarks:
    """Return every landmark that has one of its names."""
    return _columns((key, one) for one in coordinates if (key := _landmark(one.marker)))


def check_one_subject(coordinates: Sequence[Coordinate]) -> None:
    """Raise `InputError` if the knees in a file belong to more than one subject."""
    knees = [(side, "knee") for side in SIDES]
    if len({one.subject for one in coordinates if _landmark(one.marker) in knees} - {""}) > 1:
        raise InputError(
            "the file holds the markers of several people; export each to a file of their own",
            code="SEVERAL_RECORDINGS",
        )


def has_pelvis(found: Mapping[tuple[str, str], object]) -> bool:
    """Tell whether there are both ASIS markers, and both PSIS markers or the sacrum."""
    front, back = (all((side, name) in found for side in SIDES) for name in ("pelvis", "psis"))
    return front and (back or ("", "sacrum") in found)


def missing_joints(found: Mapping[tuple[str, str], object], side: str) -> list[str]:
    """Return the joints of a leg that are neither marked nor can be estimated."""
    missing = [joint for joint in JOINTS if (side, joint) not in found]
    return [joint for joint in missing if not (joint == "hip" and has_pelvis(found))]


def no_legs(found: Mapping[tuple[str, str], object]) -> InputError:
    """Return the error that names the markers that the more complete leg lacks."""
    side = min(SIDES, key=lambda side: len(missing_joints(found, side)))
    missing, letter = missing_joints(found, side), side[0].upper()
    labels = {
        "hip": "GTR (or both ASIS with both PSIS or the sacrum)",
        "knee": "KNE",
        "ankle": "ANK",
    }
    return InputError(
        f"no leg has markers on its hip, knee and ankle: the {side} one lacks the "
        f"{' and the '.join(missing)}; export {', '.join(letter + labels[j] for j in missing)} "
        "with the walk, or give joint angles, since clusters alone do not locate a joint",
        code="NO_LEGS",
    )


@lru_cache(maxsize=1024)
def _landmark(marker: str) -> tuple[str, str] | None:
    marker = re.sub(r"^waist([lr])(front|back)", r"\1waist\2", marker)  # as Motive has them
    return next((key for key, names in _ALL.items() if names.fullmatch(marker)), None)


def _columns(matches: Iterable[tuple[tuple[str, str], Coordinate]]) -> Landmarks:
    """Gather each landmark's columns. Of two markers for one landmark, the later is taken."""
    axes: dict[tuple[str, str], dict[str, int]] = {}
    for key, coordinate in matches:
        axes.setdefault(key, {})[coordinate.axis] = coordinate.column
    return {key: [own[axis] for axis in sorted(own)] for key, own in axes.items() if len(own) >= 2}
