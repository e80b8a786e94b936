"""The paper's three networks, which forecast a cyclogram recursively from a short segment."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitprint.numerics import Network, lagged, least_squares, low_pass
from gaitprint.plugin import Floats, InputError, UnusableWalkError, Walk
from gaitprint_cyclogram._diagrams import Diagram
from gaitprint_cyclogram._geometry import inclination, mean_inclination, nearest_turn

FORMAT = 1
STEP = 8  # samples: 80 ms
_LAGS = [STEP * back for back in range(1, 7)]
SEGMENT = _LAGS[-1]

_UNITS = 7
_RIDGE = 1e-3
_ITERATIONS = 30
_LEAST_ROWS, _MOST_ROWS = 50, 3000


class Body(NamedTuple):
    """The walker's weight and age, which the 11-7-2 network takes. Zero means unknown."""

    weight_kg: float = 0.0
    age_years: float = 0.0


class Example(NamedTuple):
    """A walk, with the walker's weight and age."""

    walk: Walk
    body: Body = Body()


class _Layout(NamedTuple):
    """The columns of the table that a network reads, and the targets that it gives."""

    inputs: list[int]
    outputs: list[int]


# The columns of `_table`, with the latest of each series first.
_X, _Y, _ACCELERATIONS = [0, 2, 4, 6, 8], [1, 3, 5, 7, 9], [12, 13, 14, 15]
_BODY, _INCLINATION = [16, 17], [18]
# The targets are x, y and the next cycle's inclination. A method with two networks has one a joint.
_METHODS = {
    "five-angles": (_Layout(_X, [0]), _Layout(_Y, [1])),
    "11-7-2": (_Layout(_X + _ACCELERATIONS + _BODY, [0, 1]),),
    "inclination": (_Layout(_X[:4] + _Y[:4] + _INCLINATION, [0, 1, 2]),),
    "no-inclination": (_Layout(_X[:4] + _Y[:4], [0, 1]),),
}
LINEAR = "linear"
METHODS = (*_METHODS, LINEAR)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecaster:
    """The trained networks of one diagram, and a linear autoregressive baseline.

    Attributes:
        linear: From five past values of both angles, and a 1, to the next two.
        context: The minimum, mean and maximum of weight, age and inclination in training.
    """

    diagram: Diagram
    networks: Mapping[str, Sequence[Network]]
    linear: Floats
    context: Floats

    @classmethod
    def train(cls, examples: Sequence[Example], diagram: Diagram) -> Forecaster:
        """Learn to predict one step ahead."""
        table, targets = _training_rows(examples, diagram)
        centre = mean_inclination(table[:, -1])
        table[:, -1], targets[:, -1] = nearest_turn(
            np.stack([table[:, -1], targets[:, -1]]), centre
        )
        context = table[:, _BODY + _INCLINATION]
        fit = partial(Network.fit, units=_UNITS, ridge=_RIDGE, iterations=_ITERATIONS)
        return cls(
            diagram=diagram,
            networks={
                method: [fit(table[:, inputs], targets[:, outputs]) for inputs, outputs in layouts]
                for method, layouts in _METHODS.items()
            },
            linear=least_squares(_linear_inputs(table), targets[:, :2]),
            context=np.array([context.min(axis=0), context.mean(axis=0), context.max(axis=0)]),
        )

    def forecast(self, method: str, pasts: Sequence[Floats], length: int, body: Body) -> Floats:
        """Continue each past, which is a stride or more, by `length` samples: (pasts, length, 2).

        The samples within a step each start a run of their own, which fills the gaps between steps.
        The runs drift apart, so frequencies that a step cannot resolve are filtered out.
        """
        context = self._context([past[-length:] for past in pasts], body).repeat(STEP, axis=0)
        series = np.stack([past[-SEGMENT:] for past in pasts])
        while series.shape[1] < SEGMENT + length + STEP:
            latest = series[:, np.subtract.outer(np.arange(STEP), _LAGS)]
            table = _table(latest.reshape(len(context), -1), context)
            series = np.hstack([series, self._step(method, table).reshape(len(pasts), STEP, 2)])
        smooth = low_pass(series.swapaxes(0, 1), cutoff_hz=0.5, rate_hz=STEP)
        return smooth[SEGMENT : SEGMENT + length].swapaxes(0, 1)

    def _context(self, cycles: Sequence[Floats], body: Body) -> Floats:
        """Return weight, age and inclination, clipped to their range in training."""
        least, usual, most = self.context
        known = np.where(body, body, usual[:2])
        inclinations = nearest_turn(np.array([inclination(one) for one in cycles]), usual[2])
        return np.column_stack([np.tile(known, (len(cycles), 1)), inclinations]).clip(least, most)

    def _step(self, method: str, table: Floats) -> Floats:
        if method == LINEAR:
            return _linear_inputs(table) @ self.linear
        parts = zip(self.networks[method], _METHODS[method], strict=True)
        return np.hstack([net.predict(table[:, layout.inputs]) for net, layout in parts])[:, :2]

    def save(self, path: Path) -> None:
        """Write named arrays in NumPy's zip format."""
        arrays = {
            f"{method}/{number}/{name}": array
            for method, networks in self.networks.items()
            for number, network in enumerate(networks)
            for name, array in network.to_arrays().items()
        }
        arrays |= {"format": np.array(FORMAT), "diagram": np.array(self.diagram)}
        with path.open("wb") as file:
            np.savez(file, linear=self.linear, context=self.context, **arrays)  # type: ignore[arg-type]

    @classmethod
    def load(cls, path: Path) -> Forecaster:
        """Read what `save` wrote."""
        try:
            with np.lib.npyio.NpzFile(path.open("rb"), own_fid=True) as arrays:
                if arrays["format"] > FORMAT:
                    raise InputError(
                        "a newer gaitprint saved these networks; upgrade gaitprint",
                        code="MODEL_VERSION",
                    )
                return cls._from_arrays(dict(arrays))
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
            raise InputError(
                "this is not a file of networks, or it is damaged; make one with `forecast --save`",
                code="BAD_MODEL_FILE",
            ) from None

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, Floats]) -> Forecaster:
        def network(prefix: str) -> Network:
            return Network.from_arrays({k.removeprefix(prefix): v for k, v in arrays.items()})

        return cls(
            diagram=Diagram(*map(str, arrays["diagram"])),
            networks={
                method: [network(f"{method}/{number}/") for number in range(len(layouts))]
                for method, layouts in _METHODS.items()
            },
            linear=arrays["linear"],
            context=arrays["context"],
        )


def stride_samples(walk: Walk) -> int:
    """Return the length of the walk's usual stride."""
    return round(walk.stride_s * walk.rate_hz)


def _table(past: Floats, context: Floats) -> Floats:
    """Join six past pairs of angles, x's four accelerations, weight, age and inclination."""
    return np.hstack([past, np.diff(past[:, ::2], 2), context])


def _linear_inputs(table: Floats) -> Floats:
    return np.column_stack([table[:, _X + _Y], np.ones(len(table))])


def _training_rows(examples: Sequence[Example], diagram: Diagram) -> tuple[Floats, Floats]:
    tables, targets = [], []
    for walk, body in examples:
        for bout in walk.select(diagram).bout_samples():
            if len(bout) > SEGMENT:
                before, after = _cycle_inclinations(bout, min(stride_samples(walk), len(bout)))
                context = np.column_stack([np.tile(body, (len(before), 1)), before])
                tables.append(_table(lagged(bout, _LAGS), context))
                targets.append(np.column_stack([bout[SEGMENT:], after]))
    rows = sum(map(len, tables))
    if rows < _LEAST_ROWS:
        raise UnusableWalkError(
            "there is too little walking to train on; name more walks", code="TOO_FEW_STRIDES"
        )
    kept = np.linspace(0, rows - 1, min(rows, _MOST_ROWS)).astype(np.int64)
    return np.concatenate(tables)[kept], np.concatenate(targets)[kept]


def _cycle_inclinations(bout: Floats, length: int) -> tuple[Floats, Floats]:
    """Return the inclination of the stride before, and after, each sample past the first segment.

    Near the ends of a bout, the nearest whole stride stands in.
    """
    starts = range(0, len(bout) - length + 1, STEP)
    inclinations = np.round([inclination(bout[start : start + length]) for start in starts], 1)
    samples = np.arange(SEGMENT, len(bout))
    before, after = inclinations.take([(samples - length) // STEP, samples // STEP], mode="clip")
    return before, after
