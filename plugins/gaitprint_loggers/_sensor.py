"""The logger sensor, and the child process in which it decodes a file."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, Limits, ReadOptions, Recording, Sensor
from gaitprint_loggers._clock import even_times
from gaitprint_loggers._formats import FORMATS, Format, damaged, too_many_samples

_GRAVITY_MPS2 = 9.80665
_HEAD_BYTES = 64 * 1024
_CHANNELS = [f"acc_{axis}_mps2" for axis in "xyz"] + [f"gyr_{axis}_dps" for axis in "xyz"]
_DECODER = Path(__file__).with_name("_decode.py")
_TIMEOUT_S = 600


@dataclass(frozen=True)
class Logger(Sensor):
    """Acceleration, and the gyroscope if there is one, from Axivity, ActiGraph and GENEActiv."""

    name = "logger"

    def recognise(self, head: bytes) -> float:
        """Return 1 for a file that starts with one of the makers' signatures."""
        return float(_format(head) is not None)

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Decode a file. Only times and samples are taken, and nothing of its header."""
        kind = _format(file.read(_HEAD_BYTES))
        if kind is None:
            raise InputError(
                "the file is no .cwa, .gt3x or GENEActiv .bin; leave out --sensor",
                code="WRONG_SENSOR",
            )
        # The copy has no name in the file system, so not even a killed server leaves it behind.
        with tempfile.TemporaryFile() as copy:
            warnings = kind.copy(file, copy, limits)
            copy.seek(0)
            stamped_s, samples, (broken, unread) = _decode(kind, copy, limits)
        if len(stamped_s) < 2:
            raise InputError(
                f"the {kind.name} file holds no raw samples; download it from the device again, "
                "and check that it was set to record raw acceleration",
                code="NO_SAMPLES",
            )
        if broken:
            warnings.append(f"dropped {broken} damaged block{'s' * int(broken > 1)} of samples")
        if unread:
            warnings.append("left out the separate IMU; export it as CSV with ActiLife to use it")
        if options.rate_hz or options.unit:
            warnings.append("the file states its rate and unit, so --rate and --unit are not used")
        with np.errstate(all="ignore"):
            time_s = even_times(stamped_s, warnings)
        if not (np.isfinite(samples).all() and (np.diff(time_s) > 0).all()):
            raise damaged(kind.name)
        channels = [*(samples.T[:3].astype(np.float64) * _GRAVITY_MPS2), *samples.T[3:]]
        return Recording(time_s, dict(zip(_CHANNELS, channels, strict=False)), warnings=warnings)


def _format(head: bytes) -> Format | None:
    return next((kind for kind in FORMATS if kind.signature.match(head)), None)


def _decode(kind: Format, copy: IO[bytes], limits: Limits) -> tuple[Floats, Floats, Floats]:
    """Run `_decode.py` on a file, and return its three arrays."""
    from gaitprint_loggers._decode import NEEDS_PYGT3X, TOO_MANY_SAMPLES

    with tempfile.TemporaryFile() as output:
        try:
            status = subprocess.run(
                [sys.executable, "-P", _DECODER, kind.library, str(limits.max_samples)],
                stdin=copy,
                stdout=output,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # threads count as memory
                timeout=_TIMEOUT_S,
            ).returncode
        except subprocess.TimeoutExpired:
            raise damaged(kind.name) from None
        if status == TOO_MANY_SAMPLES:
            raise too_many_samples(limits)
        if status == NEEDS_PYGT3X:
            raise InputError(
                "this .gt3x file needs pygt3x, which is not installed; install it (it needs Python "
                "3.12 or older), or export the raw data as CSV with ActiLife",
                code="BINARY_FILE",
            )
        if status:
            raise damaged(kind.name)
        output.seek(0)
        return np.load(output), np.load(output), np.load(output)
