"""Seven gait phases from a knee angle and heel and toe switches, by system identification.

Implements the models of Galván-Duque et al., "Comparison between Classical and Intelligent
Identification Systems for Classification of Gait Events". Equation numbers are the paper's.

Departures, which docs/explanation/papers.md explains:

- Outputs are read with a look-ahead, and NNARMAX's moving average is centred.
- Models are refined on their free-run error, and networks are trained from several random starts.
- Networks have tanh hidden units and a linear output. ANFIS takes pressures, not switch states.
- Linear models have a constant term, and their poles are kept inside the unit circle.
"""

from __future__ import annotations

from gaitprint.plugin import PhaseModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_phase_models() -> list[type[PhaseModel]]:
    """Register the paper's seven models, and a baseline."""
    from gaitprint_seven_phases._anfis import Anfis
    from gaitprint_seven_phases._baseline import MeanStride
    from gaitprint_seven_phases._linear import Arx, OutputError
    from gaitprint_seven_phases._networks import Narx, Nnarmax, Nnarx, Nnrarx

    return [Anfis, Arx, OutputError, Narx, Nnarx, Nnrarx, Nnarmax, MeanStride]
