"""A perceptron with one hidden layer, trained by Levenberg-Marquardt."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from gaitprint.numerics._regression import levenberg_marquardt
from gaitprint.plugin import Arrays, Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """A layer of tanh units and a linear output layer, which works in the data's own units.

    Inputs are (samples, inputs) and outputs are (samples, outputs). To train a network that feeds
    on its own outputs, chain `jacobian` and `input_jacobian` through time and give the result to
    `levenberg_marquardt`.

    Attributes:
        hidden: Weights from the standardised inputs, with the biases last: (inputs + 1, units).
        output: Weights to the standardised outputs, with the biases last: (units + 1, outputs).
        input_mean: What is subtracted from each input to standardise it: (inputs,).
        input_scale: What each input is then divided by: (inputs,).
        output_mean: What is added to each output, after scaling: (outputs,).
        output_scale: What each standardised output is multiplied by: (outputs,).
    """

    hidden: Floats
    output: Floats
    input_mean: Floats
    input_scale: Floats
    output_mean: Floats
    output_scale: Floats

    @classmethod
    def fit(
        cls,
        inputs: Floats,
        targets: Floats,
        *,
        units: int,
        ridge: float = 1e-6,
        iterations: int = 100,
        seed: int = 0,
    ) -> Network:
        """Train a network from random weights. The same data and seed give the same network.

        It minimises the mean squared standardised error plus `ridge` times the weights' sum of
        squares.

        Args:
            inputs: (samples, inputs).
            targets: The outputs to learn: (samples, outputs).
            units: The size of the hidden layer.
            ridge: The weight decay.
            iterations: The most Levenberg-Marquardt steps to take.
            seed: Picks the first weights.

        Returns:
            The trained network.
        """
        random = np.random.default_rng(seed)
        width = inputs.shape[1]
        start = cls(
            hidden=random.normal(0, width**-0.5, (width + 1, units)),
            output=random.normal(0, 0.1, (units + 1, targets.shape[1])),
            input_mean=inputs.mean(axis=0),
            input_scale=_scale(inputs),
            output_mean=targets.mean(axis=0),
            output_scale=_scale(targets),
        )

        def errors(weights: Floats) -> Floats:
            error = start.with_weights(weights).predict(inputs) - targets
            return (error / start.output_scale).ravel()

        def jacobian(weights: Floats) -> Floats:
            slopes = start.with_weights(weights).jacobian(inputs) / start.output_scale[:, None]
            return slopes.reshape(targets.size, -1)

        return start.with_weights(
            levenberg_marquardt(errors, jacobian, start.weights, ridge=ridge, iterations=iterations)
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Network:
        """Restore a network from `to_arrays`.

        Args:
            arrays: What `to_arrays` returned. Arrays of other names are ignored.

        Returns:
            The network.

        Raises:
            KeyError: If one of the network's arrays is missing.
        """
        return cls(**{field.name: arrays[field.name] for field in dataclasses.fields(cls)})

    def to_arrays(self) -> Arrays:
        """Export the network for storage.

        Returns:
            A copy of each attribute, by name.
        """
        return dataclasses.asdict(self)

    @property
    def weights(self) -> Floats:
        """Every weight and bias in one row."""
        return np.concatenate([self.hidden.ravel(), self.output.ravel()])

    def with_weights(self, weights: Floats) -> Network:
        """Copy the network with other weights.

        Args:
            weights: Every weight and bias, in the order of the property `weights`.

        Returns:
            A network with the same standardisation.
        """
        hidden, output = np.split(weights, [self.hidden.size])
        return dataclasses.replace(
            self, hidden=hidden.reshape(self.hidden.shape), output=output.reshape(self.output.shape)
        )

    def predict(self, inputs: Floats) -> Floats:
        """Run the network.

        Args:
            inputs: (samples, inputs), or (inputs,) for one sample.

        Returns:
            The outputs: (samples, outputs), or (outputs,).
        """
        standard = self._activations(inputs) @ self.output[:-1] + self.output[-1]
        outputs: Floats = standard * self.output_scale + self.output_mean
        return outputs

    def jacobian(self, inputs: Floats) -> Floats:
        """Differentiate the outputs with respect to `weights`.

        Args:
            inputs: (samples, inputs).

        Returns:
            The derivatives: (samples, outputs, weights).
        """
        activations = self._activations(inputs)
        layers = (
            np.einsum("si,sou->soiu", _with_ones(self._standard(inputs)), self._gains(activations)),
            np.einsum("su,op->soup", _with_ones(activations), np.diag(self.output_scale)),
        )
        return np.concatenate([layer.reshape(*layer.shape[:2], -1) for layer in layers], axis=2)

    def input_jacobian(self, inputs: Floats) -> Floats:
        """Differentiate the outputs with respect to the inputs.

        Args:
            inputs: (samples, inputs).

        Returns:
            The derivatives: (samples, outputs, inputs).
        """
        return self._gains(self._activations(inputs)) @ (self.hidden[:-1].T / self.input_scale)

    def _standard(self, inputs: Floats) -> Floats:
        return (inputs - self.input_mean) / self.input_scale

    def _activations(self, inputs: Floats) -> Floats:
        sums: Floats = self._standard(inputs) @ self.hidden[:-1] + self.hidden[-1]
        return np.tanh(sums)

    def _gains(self, activations: Floats) -> Floats:
        """Return each output's derivative by each unit's input: (samples, outputs, units)."""
        return (1 - activations[:, None, :] ** 2) * (self.output[:-1] * self.output_scale).T


def _scale(columns: Floats) -> Floats:
    return np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1.0)


def _with_ones(columns: Floats) -> Floats:
    return np.column_stack([columns, np.ones(len(columns))])
