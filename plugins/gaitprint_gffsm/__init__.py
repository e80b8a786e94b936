"""The genetic fuzzy finite state machine (GFFSM): gait phases from a waist accelerometer.

Implements Alvarez-Alvarez, Trivino and Cordón, "Human Gait Modeling Using a Genetic Fuzzy Finite
State Machine" (2012), and its ARX and neural network baselines. Equation numbers are the paper's.

Departures, which docs/explanation/papers.md explains:

- The body's axes are estimated from the signal, and the inputs are band-passed and normalised.
- A model starts with all states equally active.
- Training walks are cut into segments and joined out of order.
- The ARX has a ridge penalty, the network is smaller, and their outputs are scaled to sum to 1.
"""

from __future__ import annotations

from gaitprint.plugin import IdentityModel, PhaseModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_phase_models() -> list[type[PhaseModel]]:
    """Register the state machines and their baselines."""
    from gaitprint_gffsm._baselines import DelayNetwork, MimoArx
    from gaitprint_gffsm._models import Gffsm3, Gffsm5, Thrift

    return [Gffsm3, Gffsm5, Thrift, MimoArx, DelayNetwork]


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the state machines as identity models."""
    from gaitprint_gffsm._identity import Gffsm3Identity, Gffsm5Identity

    return [Gffsm3Identity, Gffsm5Identity]
