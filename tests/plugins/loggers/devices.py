"""Writes a made-up walk as the loggers do, with a wearer's details in each header."""

import functools
import io
import operator
import struct
import zipfile

import numpy as np

from gaitprint.plugin import Recording
from tests.reading.files import ACC, TIME, G

NAME, BIRTH_DATE = "Quillfeather", "1961-07-23"
COUNTS = np.round(ACC.T / G * 256).astype(np.int16)
GYRO_COUNTS = np.round(ACC.T[:, ::-1] * 500).astype(np.int16)
AXES = {f"acc_{axis}_mps2": COUNTS[:, n] / 256 * G for n, axis in enumerate("xyz")}
GYRO = {f"gyr_{axis}_dps": GYRO_COUNTS[:, n] / 32768 * 2000 for n, axis in enumerate("xyz")}


def cwa(*, gyroscope=False, true_rate_hz=100):
    """Return an AX3's or an AX6's file, set to 100 Hz."""
    header = bytearray(b"MD\xfc\x03".ljust(64, b"\0") + f"_sc={NAME}&_sn={BIRTH_DATE}".encode())
    header[4], header[36] = 0x64 * gyroscope, 0x4A
    rows = np.hstack([GYRO_COUNTS, COUNTS]) if gyroscope else COUNTS
    sectors = []
    for number, first in enumerate(range(0, len(rows), 40)):
        second, fraction = divmod(first / true_rate_hz, 1)
        stamp = 24 << 26 | 3 << 22 | 1 << 17 | 10 << 12 | int(second)
        ticks = round(fraction * 32768)
        sector = struct.pack(
            "<2sHHIIIHHBBBBhH",
            *(b"AX", 508, 0x8000 | ticks, 0, number, stamp, 2 << 10, 250, 0, 200, 0x4A),
            *(rows.shape[1] << 4 | 2, -(ticks * 200 >> 16), 40),
        )
        sector = (sector + rows[first : first + 40].tobytes()).ljust(510, b"\0")
        sectors.append(sector + struct.pack("<H", -sum(struct.unpack("<255H", sector)) % 65536))
    return bytes(header).ljust(1024) + b"".join(sectors)


def geneactiv(*, decimal=".", notes="", line_end="\r\n"):
    """Return a .bin file of two pages."""
    lines = ["Device Identity", "Device Type:GENEActiv", "", "Subject Info"]
    lines += [f"Subject Code:{NAME}", f"Date of Birth:{BIRTH_DATE}", f"Subject Notes:{notes}"]
    lines += [""] * 39 + ["Calibration Data"]
    lines += [f"{axis} {term}" for axis in "xyz" for term in ("gain:25600", "offset:-500")]
    lines += ["Volts:54", "Lux:997", "", "Memory Status", "Number of Pages:2", ""]
    for page, rows in enumerate(np.split(COUNTS - 5, 2)):
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{page}"]
        lines += [f"Page Time:2024-03-01 10:00:{3 * page:02}:000", "Unassigned:"]
        lines += [f"Temperature:25{decimal}5", f"Battery voltage:4{decimal}1"]
        lines += ["Device Status:Recording", f"Measurement Frequency:100{decimal}0"]
        lines += ["".join(_hex(row) + "000" for row in rows)]
    return line_end.join([*lines, ""]).encode("cp1252")


def _hex(counts):
    return "".join(f"{int(count) & 0xFFF:03X}" for count in np.ravel(counts))


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBLH", 0x1E, kind, 1_700_000_000 + second, len(payload)) + payload
    return record + bytes([~functools.reduce(operator.xor, record) & 0xFF])


def gt3x_log(*, packed=False, seconds=range(6)):
    """Return log.bin. Older devices pack Y, X and Z in 12 bits each."""
    records = [gt3x_record(6, 0, f'{{"SubjectName":"{NAME}"}}'.encode())]
    for second, rows in zip(seconds, np.split(COUNTS, 6), strict=True):
        payload = bytes.fromhex(_hex(rows[:, [1, 0, 2]])) if packed else rows.tobytes()
        records.append(gt3x_record(0 if packed else 26, second, payload))
    return b"".join([*records, gt3x_record(26, seconds[-1] + 1, b"\x5a")])


def gt3x(log=None, *, scale="Acceleration Scale: 256,0", member="log.bin"):
    info = ["Serial Number: TAS1", "Sample Rate: 100", "Start Date: 638448840000000000", scale]
    info += [f"Subject Name: {NAME}", f"DateOfBirth: {BIRTH_DATE}"]
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("info.txt", "\r\n".join(info))
        archive.writestr(member, gt3x_log() if log is None else log)
    return file.getvalue()


def first_gt3x():
    """Return a file in the first version of the format, which has 341 counts to a g."""
    counts = np.round(COUNTS[:, [1, 0, 2]] / 256 * 341)
    return gt3x(bytes.fromhex(_hex(counts)), scale="", member="activity.bin")


def examples():
    """Return files, each with the recording that it holds."""
    return [(cwa(), Recording(TIME, AXES)), (geneactiv(), Recording(TIME, AXES))]
