"""Simulates and trains a network in closed loop, with its outputs fed back as inputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint.numerics import Network, levenberg_marquardt
from gaitprint.plugin import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosedLoop:
    """A batch of equally long closed-loop runs of a network.

    The network's last inputs are `sign` times its latest outputs, added to what `rows` holds there.

    Attributes:
        rows: (points, runs, inputs).
        before: The outputs before the first point, latest first: (runs, outputs fed back).
    """

    rows: Floats
    before: Floats
    sign: float = 1.0

    def run(
        self, network: Network, low: float = -np.inf, high: float = np.inf
    ) -> tuple[Floats, Floats]:
        """Return the outputs, (points, runs), within limits, and the rows that the network saw."""
        depth = self.before.shape[1]
        seen = self.rows.copy()
        outputs = np.vstack([self.before.T[::-1], np.empty(seen.shape[:2])])
        for point, row in enumerate(seen):
            row[:, -depth:] += self.sign * outputs[point : point + depth][::-1].T
            outputs[point + depth] = np.minimum(np.maximum(network.predict(row)[:, 0], low), high)
        return outputs[depth:], seen

    def jacobian(self, network: Network) -> Floats:
        """Return the outputs' derivatives by the weights, through time: (points, runs, weights)."""
        depth, (outputs, seen) = self.before.shape[1], self.run(network)
        flat = seen.reshape(outputs.size, -1)
        slopes = network.jacobian(flat).reshape(*outputs.shape, -1)
        gains = self.sign * network.input_jacobian(flat)[:, 0, -depth:].reshape(*outputs.shape, -1)
        for point in range(len(slopes)):
            for lag in range(min(depth, point)):
                slopes[point] += gains[point, :, lag, None] * slopes[point - 1 - lag]
        return slopes

    def train(self, network: Network, targets: Floats, *, decay: float, iterations: int) -> Network:
        """Minimise the squared error against the targets, (points, runs), ignoring NaN."""
        known, scale = np.isfinite(targets), network.output_scale[0]

        def errors(weights: Floats) -> Floats:
            return np.asarray((self.run(network.with_weights(weights))[0] - targets)[known] / scale)

        def jacobian(weights: Floats) -> Floats:
            return np.asarray(self.jacobian(network.with_weights(weights))[known] / scale)

        return network.with_weights(
            levenberg_marquardt(
                errors, jacobian, network.weights, ridge=decay / known.sum(), iterations=iterations
            )
        )
