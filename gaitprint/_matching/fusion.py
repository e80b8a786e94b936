"""Score-level fusion by the weighted sum rule (Kittler, Hatef, Duin and Matas).

Our departure: the evidence of any model lighter than the heaviest passes through a softplus, so it
can support a candidate but hardly veto one. A change of walking speed throws a weak model far off,
and it would otherwise sink the right person.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitprint.plugin import Floats, IdentityModel


def fuse(models: Sequence[IdentityModel], evidence: Mapping[str, Floats]) -> Floats:
    """Return the weighted mean of the models' evidence."""
    weights = [model.weight for model in models]
    with np.errstate(invalid="ignore"):
        terms = [
            evidence[m.name]
            if m.weight == max(weights)
            else np.logaddexp(0, 2 * evidence[m.name]) / 2
            for m in models
        ]
    return np.asarray(np.average(terms, axis=0, weights=weights))
