import numpy as np
import pytest

from gaitprint._matching.wccn import Whitening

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


def test_whitening_sees_through_within_person_variation():
    templates, variations, probes = population(30)
    whitening, _ = Whitening.learn(templates, variations)
    plain = np.linalg.norm(probes[:, None] - templates, axis=2).argmin(axis=1)
    white = (whitening.probes(probes) @ whitening.templates(templates).T).argmax(axis=1)
    assert np.mean(plain == np.arange(30)) < 0.6
    assert white.tolist() == list(range(30))


def test_strangers_score_alike_against_members_outsiders_and_in_calibration():
    templates, variations, _ = population(30)
    whitening, calibrated = Whitening.learn(templates, variations)
    strangers = whitening.probes(population(30, seed=1)[0])
    members = strangers @ whitening.templates(templates).T
    outsiders = strangers @ whitening.templates(population(30, seed=2)[0]).T
    for products in (outsiders, calibrated[~np.eye(30, dtype=bool)]):
        assert products.std() == pytest.approx(members.std(), rel=0.2)
        assert products.mean() == pytest.approx(members.mean(), abs=0.02)


@pytest.mark.parametrize("people", [1, 3])
def test_people_who_are_alike_and_never_vary_give_finite_figures(people):
    templates = np.ones((people, SIZE), np.float32)
    whitening, products = Whitening.learn(templates, list(templates[:, None]))
    for figures in (products, whitening.templates(templates)):
        assert np.isfinite(figures).all()
