"""Seven gait phases from a knee angle and the switches under a heel and a toe.

After Galván-Duque et al., "Comparison between Classical and Intelligent Identification Systems for
Classification of Gait Events".
"""

from __future__ import annotations

from gaitprint.plugin import PhaseModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_phase_models() -> list[type[PhaseModel]]:
    """Offer the paper's seven models, and a baseline."""
    from gaitprint_seven_phases._anfis import Anfis
    from gaitprint_seven_phases._baseline import MeanStride
    from gaitprint_seven_phases._linear import Arx, OutputError
    from gaitprint_seven_phases._networks import Narx, Nnarmax, Nnarx, Nnrarx

    return [Anfis, Arx, OutputError, Narx, Nnarx, Nnrarx, Nnarmax, MeanStride]
