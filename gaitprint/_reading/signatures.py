"""Names the formats that users bring and no installed sensor reads, each with its cure."""

from __future__ import annotations

import re

_CSV = "export the recording as CSV"
_LOGGERS = "leave out --sensor, and enable the loggers plugin if it is disabled"
_MVN = "in MVN, choose File > Export and save the .mvn as MVNX"
_C3D = "install the gaitprint-c3d plugin from gaitprint's examples, or export TRC or CSV"
_PICKLE = f"{_CSV}, since loading a pickle can run code"
_POSES = "run a pose estimator on it, and give the joint angles or positions as a table"
_ZIP = "unpack it, or compress the recording with gzip or zip"

# A logger's header holds personal details, which a table sensor's refusal could quote.
_GENEACTIV = rb".{0,8}Device Identity\r?\n|(?:[^\n]*+\n){1,100}?Recorded Data\r?\nDevice Unique"
_GT3X = rb"(?=PK\x03\x04).*?PK\x03\x04.{22}(?:\x07\0..log|\x0c\0..activity)\.bin"

# How a file starts, what it then is, and the cure.
_SIGNATURES = (
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", "save it as .xlsx or CSV"),
    (
        rb"[\x02-\x08]P.{510}(?:.{512})*?..[^\0][TUV]",
        "C3D, a binary format of motion capture",
        _C3D,
    ),
    (rb"MD\xfc\x03", "an Axivity .cwa file", _LOGGERS),
    (_GENEACTIV, "a GENEActiv .bin file", _LOGGERS),
    (_GT3X, "an ActiGraph .gt3x file", _LOGGERS),
    (rb"\xfa\xff(?:\x0d|\x36|\x32)", "an Xsens .mtb log", "export it as text with MT Manager"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", "save the samples with writetable"),
    (rb"\x89HDF\r\n", "HDF5, as from APDM's Motion Studio", _CSV),
    (rb"SQLite format 3\0", "an SQLite database, such as ActiGraph's .agd", _CSV),
    (rb"\x93NUMPY", "a NumPy array", f"{_CSV}, with headings"),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", _PICKLE),
    (rb"(?:ARROW1|FEA1)\0", "an Arrow or Feather file", "save it as Parquet or CSV"),
    (rb"PARE.{0,3}\0", "encrypted Parquet", "save it without encryption"),
    (rb"(?:0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d{4}\.\d\d\.\d\d", "an EDF or BDF file", _CSV),
    (rb"[\x0c\x0e].{7}\.FIT", "a FIT activity file", "export the raw acceleration as CSV"),
    (rb"TDSm.\0", "a LabVIEW .tdms file", _CSV),
    (rb"#ROSBAG V|\x89MCAP", "a ROS bag", "export the topic as CSV"),
    (rb"Kaydara FBX|; FBX \d", "an FBX animation", "export it as BVH"),
    (rb"glTF\x02", "a glTF animation", "export it as BVH"),
    (rb"(?:#[^\n]*\n)*:(?:FULLY-SPECIFIED|version 1)", "Acclaim ASF/AMC", "convert it to BVH"),
    (rb"\0...ftyp|RIFF....AVI |\x1a\x45\xdf\xa3", "a video", _POSES),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "give the recording itself"),
    (rb"%PDF-\d", "a PDF document", "give the recording itself"),
    (rb"7z\xbc\xaf|Rar!\x1a|.{256}\0ustar", "a 7z, RAR or tar archive", _ZIP),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed with bzip2, xz or zstd", _ZIP),
)
_ANY_SIGNATURE = re.compile(b"|".join(b"(%s)" % start for start, _, _ in _SIGNATURES), re.DOTALL)
# Formats with no published signature.
_SUFFIXES = {
    ".mvn": ("an Xsens .mvn recording", _MVN),
    ".mtb": ("an Xsens .mtb log", "export it as text with MT Manager"),
    ".qtm": ("a Qualisys .qtm capture", "export the markers as TSV with QTM"),
    ".tak": ("an OptiTrack .tak capture", "export the markers as CSV or TRC with Motive"),
    ".x2d": ("Vicon camera data", "reconstruct it in Nexus, and export the trajectories as CSV"),
    ".hpf": ("a Delsys .hpf file", "export it as CSV with the Delsys File Utility"),
    ".datx": ("an activPAL .datx file", "export the raw acceleration as CSV"),
}
UNKNOWN_BINARY = (
    "no sensor reads this binary file; export it as text (an Xsens .mvn as MVNX, with "
    "File > Export in MVN), or install a plugin for its format"
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def known_format(head: bytes, suffix: str) -> str | None:
    """Return the message that refuses a file in one of the formats listed here.

    Args:
        head: The start of the file.
        suffix: The end of its name in lower case, such as `.mvn`, or nothing.
    """
    if (found := _ANY_SIGNATURE.match(head)) and found.lastindex:
        told = _SIGNATURES[found.lastindex - 1][1:]
    elif suffix in _SUFFIXES and is_binary(head):
        told = _SUFFIXES[suffix]
    else:
        return None
    return f"the file is {told[0]}; {told[1]}"


def is_binary(head: bytes) -> bool:
    """Tell whether a file starts with bytes that no text has."""
    has_control = _CONTROL.search(head, 0, 2048) or bytes(512) in head[:2048]
    return bool(has_control) and not head.startswith((b"\xff\xfe", b"\xfe\xff"))
