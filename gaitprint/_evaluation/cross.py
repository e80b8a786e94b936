"""Cross-person tables: every person's model against every person's walks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gaitprint._api.results import Candidate, CrossRow
from gaitprint.plugin import Floats, IdentityModel


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """A table of figures with named rows and columns.

    Attributes:
        name: Names its CSV file and its key in JSON.
        corner: What the rows are.
        best: Which end of each column is marked, if any.
    """

    name: str
    title: str
    corner: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: Floats
    decimals: int
    best: Literal["highest", "lowest"] | None = None

    def cells(self) -> list[list[str]]:
        """Return each row's name and figures as text, with a star on each column's best."""
        cells = [[self._format(value) for value in row] for row in self.values]
        if self.best:
            leaders = (np.argmax if self.best == "highest" else np.argmin)(self.values, axis=0)
            cells = [
                [
                    cell + ("*" if row == leader else " ")
                    for cell, leader in zip(line, leaders, strict=True)
                ]
                for row, line in enumerate(cells)
            ]
        return [[name, *line] for name, line in zip(self.rows, cells, strict=True)]

    def _format(self, value: float) -> str:
        return f"{value:.{self.decimals}f}" if abs(value) < 1e4 else f"{value:.0e}"


class CrossTables:
    """Averages the candidates of each person's walks, by model."""

    def __init__(self, rows: Iterable[CrossRow]) -> None:
        self._pairs: dict[tuple[str, str], list[Candidate]] = {}
        for row in rows:
            for candidate in row.candidates:
                self._pairs.setdefault((candidate.subject, row.subject), []).append(candidate)
        self.models = tuple(sorted({model for model, _ in self._pairs}))
        self.people = tuple(sorted({person for _, person in self._pairs}))

    def matrices(self, model: str, classes: Mapping[str, type[IdentityModel]]) -> list[Grid]:
        """Return the matrices of VAF, MAE, the distance of `model` if it is one, and the score."""
        measure = classes.get(model, IdentityModel).measure
        grids = [
            self._matrix("vaf", "VAF %", lambda one: one.vaf, 1, "highest"),
            self._matrix("mae", "MAE", lambda one: one.mae, 2, "lowest"),
            self._matrix(
                "distance", f"{model} {measure}", lambda one: one.distances.get(model), 3, "lowest"
            ),
            self._matrix("score", "Score", lambda one: one.score, 1, "highest"),
        ]
        return [grid for grid in grids if grid]

    def _matrix(
        self,
        name: str,
        label: str,
        figure: Callable[[Candidate], float | None],
        decimals: int,
        best: Literal["highest", "lowest"],
    ) -> Grid | None:
        if not self._pairs or figure(next(iter(self._pairs.values()))[0]) is None:
            return None
        values = [
            [np.array([*map(figure, self._pairs[model, person])]).mean() for person in self.people]
            for model in self.models
        ]
        return Grid(
            name=name,
            title=f"{label}: each model against each person's walks (* best of a column)",
            corner="Model",
            rows=self.models,
            columns=self.people,
            values=np.array(values),
            decimals=decimals,
            best=best,
        )

    def by_channel(self, subject: str, own_fit: Candidate) -> Grid | None:
        """Return one model's VAF per channel, for the walks it was fitted on and for everyone."""
        if not own_fit.channels:
            return None
        rows = {f"{subject} (enrolled)": [own_fit]} | {
            person: self._pairs[subject, person]
            for person in sorted(self.people, key=lambda person: person != subject)
        }
        return Grid(
            name="channels",
            title=f"VAF % per channel: the model of {subject} against each person's walks",
            corner="Walks of",
            rows=tuple(rows),
            columns=(*(fit.channel for fit in own_fit.channels), "total"),
            values=np.array([_mean_vafs(candidates) for candidates in rows.values()]),
            decimals=2,
        )


def _mean_vafs(candidates: Sequence[Candidate]) -> Floats:
    vafs = np.array([[*(fit.vaf for fit in one.channels), one.vaf] for one in candidates])
    return np.asarray(vafs.mean(axis=0), dtype=np.float64)
