"""The tables that accelerometers write. The first profile that fits is used."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint.tables import Profile

_ACC = r"acc(?:el|l|eleration|elerometer)?"
_UNIT = r"\((?:m/s2|g|mg)\)"
_OTHER_SENSOR = r"(?!.*(?:gyr|magn|angular|rotation))"
_NOT_A_SIGNAL = r"(?!.*(?:accur|accum|bias|offset|covar|mean|std|min|max))"
_GRAVITY_FREE = r"(?!.*(?:linear|user|free|lin" + _ACC + "))"


_GYR = r"(?:gyr(?:o|oscope|ometer|oskop)?|ang(?:ular)?(?:vel(?:ocity)?|rate|speed)|rotationrate)"
_GYROSCOPE = (
    r"(?!.*(?:uncal|bias|drift|offset))(?:"
    rf".*(?:{_GYR}(?:axis|rotation)?(?:{{}})(?:axis)?(?:cal)?|(?:{{}})(?:axis)?{_GYR})\d?"
    r"|(?:gy?|w|omega)(?:{})\d?|.*(?:{})(?:axis)?\(m?(?:deg|rad)/s\))"
)


def _axes(
    pattern: str, labels: Sequence[str] = "xyz", gyroscope: str = _GYROSCOPE
) -> dict[str, str | int]:
    """Return the columns whose headings are `pattern` or `gyroscope`, with each label for `{}`."""
    return {
        channel.format(axis): heading.replace("{}", label)
        for channel, heading in (("acc_{}_mps2", pattern), ("gyr_{}_dps", gyroscope))
        for axis, label in zip("xyz", labels, strict=True)
    }


def _numbered(first: int) -> dict[str, str | int]:
    return {f"acc_{axis}_mps2": first + place for place, axis in enumerate("xyz")}


_ACTIGRAPH = "created by actigraph"
_ACTIGRAPH_RATE = r"at (\d+) hz"
_GENEACTIV = r"^\W?device type\W+genea"
_NAMED = rf"{_OTHER_SENSOR}.*(?:{_ACC}(?:axis)?{{}}(?:axis)?(?:cal)?|{{}}(?:axis)?{_ACC})\d?"
_BODY_AXES = ("v|vt|vertical", "ml|mediolateral", "ap|anteroposterior")

_DEVICES = (
    Profile(
        name="ActiGraph epochs",
        banner=rf"(?s)(?=\A.*{_ACTIGRAPH}).*epoch period \(hh:mm:ss\) (?!0?0:00:00)",
        refusal="this ActiGraph file holds activity counts per epoch, not raw acceleration; "
        "export the raw data from ActiLife",
    ),
    Profile(
        name="ActiGraph",
        banner=_ACTIGRAPH,
        columns=_axes("accelerometer{}"),
        unit="g",
        rate=_ACTIGRAPH_RATE,
    ),
    Profile(
        name="ActiGraph",
        banner=rf"(?s)\A.*{_ACTIGRAPH}.*axis1",
        columns=_axes("axis{}", "213"),  # its first axis is Y
        unit="g",
        rate=_ACTIGRAPH_RATE,
    ),
    Profile(
        name="ActiGraph",
        banner=_ACTIGRAPH,
        columns={"time_s": 1, **_numbered(2)},
        unit="g",
        rate=_ACTIGRAPH_RATE,
    ),
    Profile(
        name="ActiGraph", banner=_ACTIGRAPH, columns=_numbered(1), unit="g", rate=_ACTIGRAPH_RATE
    ),
    # These headings are also found above values in g, so gravity is left to tell the unit.
    Profile(name="mHealth", columns=_axes("{}accelerationmeterspersecondsquared")),
    Profile(
        name="GENEActiv binary",
        banner=r"\Adevice identity",
        refusal="this is a GENEActiv .bin file; convert it to CSV with the GENEActiv software",
    ),
    Profile(
        name="GENEActiv epochs",
        banner=r"sum of vector magnitudes|axis standard deviation",
        refusal="this GENEActiv file holds means per epoch, not raw acceleration; "
        "convert the .bin file to CSV without epochs",
    ),
    Profile(name="GENEActiv", banner=_GENEACTIV, columns={"time_s": 1, **_numbered(2)}, unit="g"),
    Profile(name="MetaWear", banner=r"^\W?epoch? ?\(ms\)", columns=_axes("{}axis" + _UNIT)),
    Profile(
        name="Empatica",
        banner=r"^session start: .*\nsample rate: .*\n\Z",  # as the reader words its first rows
        columns=_numbered(1),
        unit="g/64",
    ),
    Profile(
        name="Delsys Trigno",
        banner=r"trigno|delsys|\bx ?\[s\]",
        columns=_axes(r".*acc\d*{}\d*(?:im\d*)?", gyroscope=r".*gyro\d*{}\d*(?:im\d*)?"),
        unit="g",
        reads_first_sensor=True,
    ),
    Profile(
        name="Vicon Nexus",
        banner=r"\A\W*devices\W+\d",
        columns=_axes(rf"{_OTHER_SENSOR}(?!.*highg).*{_ACC}\d*{{}}\d*"),
        rate=r"\A\W*devices\W+(\d+(?:\.\d+)?)",
    ),
    Profile(name="Physics Toolbox", columns=_axes("gf{}"), unit="g"),
    Profile(
        name="Physics Toolbox",
        banner=r"\bax\b.{0,200}\b(?:at|atotal|wx|bx|azimuth)\b",
        columns=_axes("a{}"),
        unit="m/s2",
    ),
    Profile(
        name="Sensor Logger, whose gyroscope file looks the same",
        banner="seconds_elapsed",
        columns=_axes("{}"),
        unit="m/s2",
    ),
    Profile(
        name="Sensor Logger",
        banner="seconds_elapsed",
        columns=_axes("accelerometer{}"),
        unit="m/s2",
    ),
    # The low-noise accelerometer clips at 2 g, which walking reaches.
    Profile(name="Shimmer", columns=_axes(r".*(?:accelwr|widerangeaccelerometer){}(?:cal)?")),
    Profile(name="Shimmer", columns=_axes(r".*(?:accelln|lownoiseaccelerometer){}(?:cal)?")),
    *(
        Profile(
            name="Xsens DOT or MT Manager",
            banner=r"sample.?time.?fine|packet.?counter|\A\W?//",
            columns=columns,
            unit="m/s2",
            ticks_s={"sampletimefine": (1e-6, 1e-4)},  # DOT, MT
        )
        for columns in (_axes("acc{}"), _axes("freeacc{}"), _axes("freeacc{}", "enu"))
    ),
    *(
        Profile(
            name="Core Motion",
            banner=banner,
            columns=_axes("accelerometeracceleration{}", gyroscope=gyroscope),
            unit="g",
        )
        for banner, gyroscope in (("gyroRotation", "gyrorotation{}"), ("", _GYROSCOPE))
    ),
)

# Acceleration with gravity comes first, for a table that has both kinds.
_ANY_DEVICE = (
    Profile(name="named axes", columns=_axes(_GRAVITY_FREE + _NAMED)),
    Profile(
        name="Core Motion",
        banner="attitude|rotationrate",
        columns=_axes("(?:motion)?useracceleration{}"),
        unit="g",
    ),
    Profile(name="named axes", columns=_axes(_NAMED)),
    Profile(name="body axes", columns=_axes(f"{_ACC}(?:{{}})|(?:{{}}){_ACC}", _BODY_AXES)),
    Profile(name="named axes", columns=_axes(r"a{}\d?")),
    Profile(name="named axes", columns=_axes(rf"(?!.*gravit).*{{}}(?:axis)?{_UNIT}")),
    Profile(name="named axes", columns=_axes(rf"(?!.*gravit){{}}.*{_UNIT}")),
    Profile(
        name="named axes",
        columns=_axes(
            rf"{_OTHER_SENSOR}{_NOT_A_SIGNAL}{_ACC}.+{{}}",
            gyroscope=rf"{_NOT_A_SIGNAL}{_GYR}.+{{}}",
        ),
    ),
    Profile(name="named axes", columns=_axes(rf"(?:raw)?(?:{_ACC}|ac?){{}}(?:raw|value|data)?")),
    *(
        Profile(name="numbered axes", columns=_axes(pattern, labels))
        for pattern in (
            rf"{_OTHER_SENSOR}{_NOT_A_SIGNAL}(?:.*{_ACC}(?:axis|ch)?|a)0?{{}}",
            rf"(?!.*gravit)\D*{{}}{_UNIT}",
        )
        for labels in ("012", "123")
    ),
    Profile(name="unnamed axes", columns=_axes(r"(?:axis)?{}(?:axis|value)?")),
    Profile(name="no headings, as from Axivity", columns={"time_s": 1, **_numbered(2)}),
    Profile(name="no headings", columns=_numbered(1)),
)

PROFILES = _DEVICES + _ANY_DEVICE
