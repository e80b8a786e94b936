"""The genetic fuzzy finite state machine: eight readable rules for a waist accelerometer.

After Alvarez-Alvarez, Trivino and Cordón, "Human Gait Modeling Using a Genetic Fuzzy Finite State
Machine" (2012), with the baselines that they compare it to.
"""

from __future__ import annotations

from gaitprint.plugin import IdentityModel, PhaseModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_phase_models() -> list[type[PhaseModel]]:
    """Offer the machines and their baselines."""
    from gaitprint_gffsm._baselines import DelayNetwork, MimoArx
    from gaitprint_gffsm._models import Gffsm3, Gffsm5, Thrift

    return [Gffsm3, Gffsm5, Thrift, MimoArx, DelayNetwork]


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Offer the machines as models of a person."""
    from gaitprint_gffsm._identity import Gffsm3Identity, Gffsm5Identity

    return [Gffsm3Identity, Gffsm5Identity]
