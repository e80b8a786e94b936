import numpy as np
import pytest

from gaitprint.plugin._whitening.cohort_space import CohortSpace
from gaitprint.plugin._whitening.wccn import learn_wccn, whiten

SIZE = 1000


def population(people, seed=0):
    """Vectors with an identity, a far larger nuisance in five directions, and a little noise."""
    random = np.random.default_rng(seed)
    nuisance = np.random.default_rng(99).standard_normal((5, SIZE))
    identities = 3 + random.standard_normal((people, 1, SIZE))
    occasions = 2 * random.standard_normal((people, 6, 5)) @ nuisance
    noise = 0.2 * random.standard_normal((people, 6, SIZE))
    vectors = (identities + occasions + noise).astype(np.float32)
    return vectors[:, :5].mean(axis=1), list(vectors[:, :5]), vectors[:, 5]


def nearest(probes, templates):
    return np.linalg.norm(probes[:, None] - templates, axis=2).argmin(axis=1)


@pytest.mark.parametrize("people", [30, 90], ids=["exact", "low-rank"])
def test_whitening_sees_through_within_person_variation(people):
    templates, variations, probes = population(people)
    factor = learn_wccn(variations, 0.002)
    assert np.mean(nearest(probes, templates) == np.arange(people)) < 0.6
    assert nearest(whiten(probes, factor), whiten(templates, factor)).tolist() == [*range(people)]


def residual(vector, members, ridge):
    """Regress a vector on the rows of `members`, with weights that sum to 1, and the ridge."""
    rows = np.hstack([members, np.sqrt(ridge) * np.eye(len(members))])
    target = np.append(vector, np.zeros(len(members)))
    weights = np.linalg.lstsq((rows[1:] - rows[0]).T, target - rows[0])[0]
    return target - rows[0] - weights @ (rows[1:] - rows[0])


def test_the_partial_correlation_is_that_of_a_regression_without_the_candidate():
    templates, variations, probes = population(12)
    space = CohortSpace.learn(templates, variations, 0.002, 0.003)
    probe, rows = space.project(probes[3:4]), space.project(templates)
    _, found = space.compare(probe, rows, np.arange(12), None)
    ridge = 0.003 * np.sum(space.members**2)
    for member in range(12):
        others = np.delete(space.members, member, axis=0)
        x, t = (residual(v, others, ridge) for v in (probe.whitened[0], rows.whitened[member]))
        expected = x @ t / np.linalg.norm(x) / np.linalg.norm(t)
        assert found[member] == pytest.approx(expected, abs=0.02)
    assert found.argmax() == 3


@pytest.mark.parametrize("people", [1, 3])
def test_people_who_are_alike_and_never_vary_give_finite_figures(people):
    templates = np.ones((people, SIZE), np.float32)
    space = CohortSpace.learn(templates, list(templates[:, None]), 0.002, 0.003)
    rows = space.project(templates)
    figures = space.compare(space.project(templates[:1]), rows, np.arange(people), None)
    assert np.isfinite(figures).all()
