"""A plugin whose model the tests can break, slow down and upgrade."""

from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Comparison, IdentityModel, hookimpl


@dataclass(frozen=True)
class Toy(IdentityModel):
    name = "toy"

    power: float = 1.0

    def fit(self, walks):
        return {"spread": self._spread(walks)}

    def compare(self, probe, templates):
        differences = templates["spread"] - self._spread(probe)
        return Comparison(distance=np.linalg.norm(differences, axis=1))

    def _spread(self, walks):
        return np.concatenate([walk.samples for walk in walks]).std(axis=0) ** self.power


@hookimpl
def register_identity_models():
    return [Toy]
