"""The genetic algorithm that learns a machine's rules and partitions together."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gaitprint.plugin import Floats, InputError
from gaitprint_gffsm._machine import TABLE_SHAPE, Machines


@dataclass(frozen=True, kw_only=True)
class GeneticAlgorithm:
    """The genetic algorithm and its settings, whose defaults are the paper's.

    Attributes:
        crossover: The crossover probability of a pair of parents.
        alpha: The α of BLX-α crossover: how far a child may lie beyond its parents.
        mutation: The mutation probability of a gene.
        evaluations: The maximum number of fitness evaluations.
        patience: Stop after this many evaluations without improvement.
    """

    population: int = 100
    crossover: float = 0.8
    alpha: float = 0.3
    mutation: float = 0.02
    evaluations: int = 40_000
    patience: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        require(2 <= self.population <= 100_000, "population", "from 2 to 100000")
        require(self.evaluations >= self.population, "evaluations", "at least the population")
        require(self.patience > 0, "patience", "above 0")
        require(self.seed >= 0, "seed", "0 or more")
        for name in ("crossover", "alpha", "mutation"):
            require(0 <= getattr(self, name) <= 1, name, "from 0 to 1")

    def evolve(
        self, fitness: Callable[[Machines], Floats], shape: tuple[int, ...], domain: Floats
    ) -> Machines:
        """Return the machine of least `fitness` found.

        Args:
            fitness: Gives the error of each machine of a population.
            shape: That of one machine's rules.
            domain: The least and the greatest value of each input: (2, 2).
        """
        random = np.random.default_rng(self.seed)
        machines = first_generation(random, self.population, shape, domain)
        errors = fitness(machines)
        tried = improved_at = self.population
        while (
            errors.min() > 0
            and tried + self.population <= self.evaluations
            and tried - improved_at < self.patience
        ):
            elite, least = machines[errors.argmin(0, keepdims=True)], errors.min()
            machines = self._breed(random, machines, errors, domain)
            errors = fitness(machines)
            tried += self.population
            if errors.min() < least:
                improved_at = tried
            else:
                worst = errors.argmax()
                machines.rules[worst], machines.points[worst] = elite.rules[0], elite.points[0]
                errors[worst] = least
        return machines[errors.argmin(0, keepdims=True)]

    def _breed(
        self, random: Generator, machines: Machines, errors: Floats, domain: Floats
    ) -> Machines:
        pairs = math.ceil(len(machines) / 2)
        parents = tournament(random, errors, 2 * pairs).reshape(2, pairs)
        rules, points = machines.rules[parents], machines.points[parents]
        crossed = random.random(pairs) < self.crossover
        rules[:, crossed] = two_point(random, rules[:, crossed])
        points[:, crossed] = blend(random, points[:, crossed], self.alpha, domain)
        children = Machines(np.concatenate(rules), np.concatenate(points))[: len(machines)]
        return mutate(random, children, self.mutation, domain)


def require(holds: bool, setting: str, wanted: str) -> None:
    """Raise `InputError` if a setting is out of range."""
    if not holds:
        raise InputError(f"{setting} is out of range; make it {wanted}", code="INVALID_SETTING")


def first_generation(
    random: Generator, size: int, shape: tuple[int, ...], domain: Floats
) -> Machines:
    """Draw machines at random, but give the first one uniform partitions."""
    corners = 2 * shape[-1] - 2
    shares = np.sort(random.random((size, 2, corners)))
    shares[0] = np.linspace(0, 1, corners + 2)[1:-1]
    rules = random.integers(5 if shape == TABLE_SHAPE else 2, size=(size, *shape), dtype=np.int8)
    return Machines(rules, domain[:, :1] + shares * np.diff(domain))


def tournament(random: Generator, errors: Floats, count: int) -> NDArray[np.int64]:
    """Select parents by binary tournament."""
    first, second = random.integers(len(errors), size=(2, count))
    winners: NDArray[np.int64] = np.where(errors[first] <= errors[second], first, second)
    return winners


def two_point(random: Generator, pairs: NDArray[np.int8]) -> NDArray[np.int8]:
    """Apply two-point crossover. Partners lie along the first axis."""
    genes = np.arange(math.prod(pairs.shape[2:]))
    cuts = random.integers(len(genes) + 1, size=(2, pairs.shape[1], 1))
    between = (genes < cuts[0]) != (genes < cuts[1])
    return np.where(between.reshape(pairs.shape[1:]), pairs[::-1], pairs)


def blend(random: Generator, pairs: Floats, alpha: float, domain: Floats) -> Floats:
    """Apply BLX-α twice to each pair, and keep the points in order and in the domain."""
    points = pairs[0] + random.uniform(-alpha, 1 + alpha, pairs.shape) * (pairs[1] - pairs[0])
    return np.sort(points.clip(domain[:, :1], domain[:, 1:]))


def mutate(random: Generator, machines: Machines, chance: float, domain: Floats) -> Machines:
    """Flip bits, or step a table's entries by one, and move points between their neighbours."""
    rules, hit = machines.rules.copy(), random.random(machines.rules.shape) < chance
    if machines.is_table:
        stepped = rules[hit] + random.choice([-1, 1], hit.sum())
        rules[hit] = 4 - abs(4 - abs(stepped))  # a step off either end goes the other way
    else:
        rules ^= hit
    ends = np.broadcast_to(domain, (len(machines), 2, 2))
    points = np.concatenate([ends[..., :1], machines.points, ends[..., 1:]], axis=-1)
    hit = random.random(machines.points.shape) < chance
    # Odd points move first and then even ones, so that neighbours never cross.
    for first in (0, 1):
        below, own, above = (
            points[..., first:-2:2],
            points[..., first + 1 : -1 : 2],
            points[..., first + 2 :: 2],
        )
        np.copyto(own, below + random.random(own.shape) * (above - below), where=hit[..., first::2])
    return Machines(rules, points[..., 1:-1])
