"""Chooses a gallery's identity models, loads them, and checks the templates that they make."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence

import numpy as np

from gaitprint._api.inputs import ModelSettings
from gaitprint._call import stop_if_cancelled
from gaitprint._matching import blaming, channels_for, walks_for
from gaitprint._registry import Registry, settings_of
from gaitprint._store import ModelSpec
from gaitprint.plugin import (
    Arrays,
    IdentityModel,
    InputError,
    StateError,
    Walk,
)
from gaitprint.plugin._channels import ACCELERATION, ANGLE

# Kept among a model's settings, under a name that no field can have.
_WEIGHTS = "weights-digest"


class Models:
    """The installed identity models, as galleries specify them."""

    def __init__(self, registry: Registry) -> None:
        self._parts = registry.identity_models
        self._loaded: dict[str, IdentityModel] = {}

    def defaults(self) -> list[str]:
        """Name the models that a gallery gets without asking, if they suit its channels."""
        return [name for name, cls in self._parts.classes().items() if cls.default]

    def special_defaults(self) -> list[str]:
        """Name those for a plugin's kind of channel, which join at a gallery's first enrolment."""
        usual = (*ACCELERATION.names, *ANGLE.names)
        return [name for name in self.defaults() if not _accepts(self._parts.create(name), usual)]

    def specify(
        self,
        names: Sequence[str],
        settings: ModelSettings | None = None,
        present: Sequence[ModelSpec] = (),
    ) -> tuple[ModelSpec, ...]:
        """Specify the installed versions of `names`, with `settings` over the `present` ones."""
        settings = settings or {}
        if strays := sorted(set(settings) - set(names)):
            raise InputError(
                f"there are settings for {', '.join(strays)}, but the gallery's models are "
                f"{', '.join(names)}; add the model or drop its settings",
                code="INVALID_SETTING",
            )
        earlier = {spec.name: spec.settings for spec in present}
        return tuple(
            self._specify(name, earlier.get(name, {}), settings.get(name, {}))
            for name in dict.fromkeys(names)
        )

    def _specify(
        self, name: str, earlier: Mapping[str, object], given: Mapping[str, object]
    ) -> ModelSpec:
        known = settings_of(self._parts.create(name))
        kept = {key: value for key, value in earlier.items() if key in known}
        model = self._parts.create(name, kept | dict(given))
        settings = json.loads(json.dumps(settings_of(model)))
        if digest := _digest_of(model):
            settings[_WEIGHTS] = digest
        return ModelSpec(name, model.version, settings)

    def suited(self, specs: Sequence[ModelSpec], channels: Sequence[str]) -> tuple[ModelSpec, ...]:
        """Leave out default models that refuse `channels`, and raise if any other model does."""
        refusing = [spec for spec in specs if not _accepts(self.load(spec), channels)]
        for spec in refusing:
            if not self.load(spec).default:
                raise InputError(
                    f"the model {spec.name} does not work on {', '.join(channels)}; "
                    "use another model or other recordings",
                    code="CHANNEL_MISMATCH",
                )
        if len(refusing) == len(specs):
            raise StateError(
                f"no model of the gallery works on {', '.join(channels)}; name one that does",
                code="NO_MODELS",
            )
        return tuple(spec for spec in specs if spec not in refusing)

    def load(self, spec: ModelSpec) -> IdentityModel:
        """Return the model that made a gallery's templates. Raise if it is missing or changed."""
        if spec.id not in self._loaded:
            self._loaded[spec.id] = self._create(spec)
        return self._loaded[spec.id]

    def _create(self, spec: ModelSpec) -> IdentityModel:
        installed = self.version_of(spec.name)
        if installed == spec.version:
            settings = dict(spec.settings)
            digest = settings.pop(_WEIGHTS, None)
            model = self._parts.create(spec.name, settings)
            if digest not in (None, _digest_of(model)):
                raise StateError(
                    f"the weights of {spec.name} are not those that made the gallery's templates; "
                    "put the earlier weights back, or rebuild the gallery",
                    code="MODEL_CHANGED",
                )
            return model
        if installed > spec.version:
            current = self._parts.create(
                spec.name, self._specify(spec.name, spec.settings, {}).settings
            )
            with blaming(current):
                if earlier := current.earlier_version(spec.version):
                    return earlier
        raise StateError(
            f"the gallery's templates are from version {spec.version} of {spec.name}, and "
            f"version {installed} is installed; rebuild the gallery",
            code="MODEL_CHANGED",
        )

    def outdated(self, specs: Sequence[ModelSpec]) -> list[str]:
        """Name the models of which a later version is installed."""
        classes = self._parts.classes()
        return [s.name for s in specs if s.name in classes and classes[s.name].version > s.version]

    def version_of(self, name: str) -> int:
        """Return the installed version of a gallery's model."""
        try:
            return self._parts.create(name).version
        except InputError:
            raise StateError(
                f"the gallery's model {name} is not installed or not allowed; see "
                f"`gaitprint plugins`, or rebuild the gallery with --drop-model {name}",
                code="MODEL_MISSING",
            ) from None

    def predictor(self, specs: Sequence[ModelSpec]) -> ModelSpec | None:
        """Pick the model that gives every candidate its VAF and MAE."""
        classes = self._parts.classes()
        predicting = [s for s in specs if s.name in classes and classes[s.name].predicts]
        return min(predicting, key=lambda spec: not classes[spec.name].default, default=None)

    def fit(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> dict[str, Arrays]:
        """Make one person's templates, by model name."""
        return {spec.name: fit_template(self.load(spec), walks) for spec in specs}


def _accepts(model: IdentityModel, channels: Sequence[str]) -> bool:
    return model.accepts(channels_for(model, channels))


def _digest_of(model: IdentityModel) -> str:
    with blaming(model):
        return str(model.pretrained_digest())


def fit_template(model: IdentityModel, walks: Sequence[Walk]) -> Arrays:
    """Fit a model, and refuse a template that breaks the plugin contract."""
    stop_if_cancelled()
    with blaming(model):
        fitted = model.fit(walks_for(model, walks))
        template = {name: np.asarray(array) for name, array in fitted.items()}
        if not template or any(array.dtype.kind not in "biuf" for array in template.values()):
            raise ValueError("its template is not named arrays of numbers")
        if not all(np.isfinite(array).all() for array in template.values()):
            raise ValueError("its template has NaN or infinity")
    return template
