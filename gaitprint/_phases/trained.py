"""A trained phase model, and its file: NumPy's zip of named arrays, with a JSON header."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gaitprint._phases.finding import require_channels
from gaitprint._registry import Registry, blaming, settings_of
from gaitprint.plugin import (
    Arrays,
    Floats,
    InputError,
    LabelledWalk,
    PhaseModel,
    PluginError,
    Recording,
    Walk,
)

FORMAT = 1
_HEADER = "gaitprint.json"


@dataclass(frozen=True, eq=False)
class TrainedModel:
    """A phase model with its learnt parameters."""

    model: PhaseModel
    learnt: Arrays

    @classmethod
    def fit(cls, model: PhaseModel, examples: Sequence[LabelledWalk]) -> TrainedModel:
        """Train a model."""
        with blaming(f"the phase model {model.name}"):
            learnt = {name: np.asarray(array) for name, array in model.fit(examples).items()}
        if not _all_numbers(learnt):
            raise PluginError(f"{model.name} learnt something other than finite numbers; report it")
        return cls(model, learnt)

    def predict(self, walk: Walk) -> Floats:
        """Return the scheme's outputs for every sample of a walk."""
        scheme = self.model.scheme
        require_channels([scheme], walk.channels)
        with blaming(f"the phase model {self.model.name}"):
            outputs = np.asarray(self.model.predict(walk, self.learnt))
        shape = (len(walk.samples), len(scheme.outputs))
        if outputs.shape != shape or not np.isfinite(outputs).all():
            raise PluginError(f"{self.model.name} did not give {shape} finite outputs; report it")
        return outputs

    def write_prediction(self, recording: Recording, walk: Walk, path: Path) -> None:
        """Write a table with a row for each sample as it was recorded."""
        nearest = np.rint((recording.time_s - walk.start_s) * walk.rate_hz).astype(np.int64)
        outputs = self.predict(walk).take(nearest, axis=0, mode="clip")
        with path.open("w", encoding="utf-8", newline="") as file:
            print("time_s", *self.model.scheme.outputs, sep=",", file=file)
            for time_s, row in zip(recording.time_s.round(6), outputs.round(7), strict=True):
                print(time_s, *row, sep=",", file=file)

    def save(self, path: Path) -> None:
        """Write the model file. The same model gives the same bytes."""
        header = {
            "format": FORMAT,
            "model": self.model.name,
            "version": self.model.version,
            "settings": settings_of(self.model),
        }
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
            for name, array in self.learnt.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        path.write_bytes(content.getvalue())

    @classmethod
    def load(cls, path: Path, registry: Registry) -> TrainedModel:
        """Read a model file."""
        header, learnt = _read(path)
        model = registry.phase_models.create(header["model"], header["settings"])
        if header["version"] != model.version:
            raise InputError(
                f"it was trained by version {header['version']} of {model.name}, and this is "
                f"version {model.version}; train it again",
                code="MODEL_VERSION",
            )
        return cls(model, learnt)


def _read(path: Path) -> tuple[dict[str, Any], Arrays]:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] > FORMAT:
                raise InputError(
                    f"the model file has format {header['format']}, and this gaitprint reads up "
                    f"to {FORMAT}; upgrade gaitprint",
                    code="MODEL_VERSION",
                )
            kinds = {"model": str, "version": int, "settings": dict}
            learnt = {
                name.removesuffix(".npy"): np.load(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        sound = all(isinstance(header[key], kinds[key]) for key in kinds) and _all_numbers(learnt)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(
            "this is not a phase model file, or it is damaged; "
            "make one with `gaitprint phases train`",
            code="BAD_MODEL_FILE",
        )
    return header, learnt


def _all_numbers(arrays: Arrays) -> bool:
    return bool(arrays) and all(
        array.dtype.kind in "biuf" and np.isfinite(array).all() for array in arrays.values()
    )
