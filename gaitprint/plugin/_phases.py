"""The contract of a phase model."""

from __future__ import annotations

from abc import ABC
from typing import ClassVar


class PhaseModel(ABC):
    """Says which phase of the gait cycle each sample is in."""

    name: ClassVar[str]
