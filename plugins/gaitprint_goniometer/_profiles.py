"""The tables that hold joint angles. The first profile that fits is used."""

from __future__ import annotations

from gaitprint.tables import Profile

_SIDES = {
    "left": "left|lt|l|links|linkes?|gauche|izquierd[ao]|sinistr[ao]",
    "right": "right|rt|r|rechts|rechtes?|droite?|derech[ao]|destr[ao]",
    "{side}": "",
}
_JOINTS = {
    "thigh": "thigh|upperleg|oberschenkel|cuisse|muslo|coscia",
    "hip": "hip|hüfte?|hanche|cadera|anca",
    "knee": "knee|knie|genou|rodilla|ginocchio|joelho",
    "ankle": "ankle|sprunggelenk|cheville|tobillo|caviglia",
}
_SWITCHES = {"heel": "heel|ferse|talon|talón", "toe": "toes?|forefoot|zehe"}
# Extension and plantarflexion have the other sign, so they count only after their opposites.
_ANGLE_WORDS = (
    "angles?|anglesx|ang|joint|gonio(?:meter)?|sagittal|fle?x(?:ion|o)?(?:ext|extension)?|fe|fx"
    "|dorsi(?:flexion)?(?:plantar(?:flexion)?)?|winkel|[aá]ngulo|angolo"
)
# Beside a joint's name these mean its angle, though alone they could mean anything.
_JOINT_WORDS = f"{_ANGLE_WORDS}|of(?:the)?|theta|filt(?:ered)?|smooth(?:ed)?"
_SWITCH_WORDS = "foot|switch|sw|contact|pressure|force|fsr|sensor"


def _patterns(parts: dict[str, str], words: str, suffix: str) -> dict[str, str | int]:
    """Return a heading for each part and side: its name and side in any order, among `words`."""
    filler = f"(?:{words}){{0,4}}"
    return {
        f"{part}_{side}{suffix}": (
            f"{filler}(?:(?:{legs}){filler}(?:{names})|(?:{names}){filler}(?:{legs})){filler}"
        )
        for side, legs in _SIDES.items()
        for part, names in parts.items()
    }


_ANGLES = _patterns(_JOINTS, _JOINT_WORDS, "_deg")
_CONTACTS = _patterns(_SWITCHES, _SWITCH_WORDS, "")

# A state's heading is a path, such as /jointset/walker_knee_r/knee_angle_r/value.
_COORDINATES: dict[str, str | int] = {
    f"{joint}_{side}_deg": (
        f"(?:.*{side[0]}|jointset.*)?{joint}(?:angle|flex|flexion){side[0]}(?:value)?"
    )
    for side in ("left", "right")
    for joint in ("hip", "knee", "ankle")
}

_BIOMETRICS = r"^\W?channel \d+: *'"
_BIOMETRICS_CHANNEL = (
    _BIOMETRICS + r"(?P<name>[^'\n]*)'.*?values\W+(?:engineering units: *)?(?P<unit>[\w°/ ]*)"
)
_LONE_ANGLE = "a lone angle is taken to be the knee"
_OTHER_JOINT = "(?!.*(?:hip|ankle|thigh|elbow|wrist|shoulder|back|neck|finger|abd|add|rot))"

PROFILES = (
    Profile(
        name="OpenSim derivatives",
        banner=r"(?s)\A\W*(?:speeds|accelerations|inverse dynamics)\b.*endheader",
        refusal="this OpenSim file holds speeds, accelerations or forces, not joint angles; "
        "give the coordinates, as inverse kinematics writes them",
    ),
    *(
        Profile(
            name="OpenSim",
            banner=banner,
            columns=_COORDINATES,
            unit=unit,
            row_count=r"^\W?(?:nrows|datarows)\W+(\d+)",
        )
        for banner, unit in (
            (r"indegrees\W+yes", "deg"),
            (r"indegrees\W+no", "rad"),
            (r"^\W?endheader", None),
        )
    ),
    *(
        Profile(
            name=name,
            banner=_BIOMETRICS,
            headings=_BIOMETRICS_CHANNEL,
            columns=columns,
            rate=r"(\d+) samples per second",
            row_count=r"(\d+) values",
        )
        for name, columns in (
            ("Biometrics", _ANGLES | _CONTACTS),
            (
                f"Biometrics; {_LONE_ANGLE}",
                {"knee_{side}_deg": _OTHER_JOINT + r".*\(deg\)"} | _CONTACTS,
            ),
        )
    ),
    Profile(
        name="Vicon Nexus",
        banner=r"\A\W*model outputs",
        columns=_ANGLES,
        unit="deg",
        rate=r"\A\W*model outputs\W+(\d+(?:\.\d+)?)",
    ),
    Profile(name="named joints", columns=_ANGLES | _CONTACTS),
    Profile(
        name=_LONE_ANGLE, columns={"knee_{side}_deg": f"(?:{_ANGLE_WORDS}){{1,4}}"} | _CONTACTS
    ),
)
