"""The table reader that sensors share."""

from __future__ import annotations

from typing import BinaryIO, ClassVar

import numpy as np

from gaitprint.plugin import InputError, Limits, ReadOptions, Recording, Sensor

__all__ = ["TableSensor"]


class TableSensor(Sensor):
    suffix: ClassVar[bytes]

    def recognise(self, head: bytes) -> float:
        return float(head.startswith(b"time_s,") and self.suffix in head.partition(b"\n")[0])

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        try:
            names = file.readline().decode().strip().split(",")
            values = np.loadtxt(file, delimiter=",", ndmin=2).T
            return Recording(values[0], dict(zip(names[1:], values[1:], strict=True)))
        except ValueError:
            raise InputError("the table is damaged; export it again", code="BAD_TABLE") from None
