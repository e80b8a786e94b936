import numpy as np
import pytest

from gaitprint.plugin import InputError
from gaitprint_gffsm import _genetics as genetics
from gaitprint_gffsm._genetics import GeneticAlgorithm
from gaitprint_gffsm._machine import TABLE_SHAPE
from gaitprint_gffsm._models import Gffsm3, Gffsm5, Thrift

DOMAIN = np.array([[0.0, 5.0], [-10.0, 10.0]])
SHAPE = (8, 2, 3)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def in_order(points):
    ends = np.broadcast_to(DOMAIN, (*points.shape[:-1], 2))
    return (np.diff(np.concatenate([ends[..., :1], points, ends[..., 1:]], -1)) >= 0).all()


@pytest.mark.parametrize(
    ("model", "genes", "evaluations"),
    [(Gffsm3, 56, 40000), (Gffsm5, 96, 60000), (Thrift, 44, 40000)],
)
def test_chromosomes_and_defaults_are_the_papers(model, genes, evaluations, random):
    one = genetics.first_generation(random, 1, model.shape, DOMAIN)
    assert one.rules.size + one.points.size == genes
    own = model()
    assert (own.population, own.crossover, own.alpha, own.mutation) == (100, 0.8, 0.3, 0.02)
    assert (own.evaluations, own.patience) == (evaluations, 10000)


def test_the_first_machine_has_uniform_partitions(random):
    machines = genetics.first_generation(random, 50, SHAPE, DOMAIN)
    assert machines.points[0] == pytest.approx(np.array([[1, 2, 3, 4], [-6, -2, 2, 6]]))
    assert in_order(machines.points)


def test_a_tournament_of_two_picks_the_better_half_three_times_in_four(random):
    assert (genetics.tournament(random, np.arange(100.0), 20000) < 50).mean() == pytest.approx(
        0.75, abs=0.01
    )


def test_two_point_crossover_swaps_one_run_of_genes(random):
    parents = np.stack([np.zeros((200, *SHAPE), np.int8), np.ones((200, *SHAPE), np.int8)])
    first, second = genetics.two_point(random, parents).reshape(2, 200, -1)
    assert (first + second == 1).all()
    cuts = np.abs(np.diff(first, prepend=0, append=0)).sum(axis=1)
    assert cuts.max() == np.median(cuts) == 2


def test_blend_reaches_alpha_beyond_the_parents(random):
    parents = np.stack([np.full((500, 2, 4), 2.0), np.full((500, 2, 4), 3.0)])
    children = genetics.blend(random, parents, 0.3, DOMAIN)
    assert (children.min(), children.max()) == pytest.approx((1.7, 3.3), abs=0.01)
    assert in_order(genetics.blend(random, parents * 1.6, 1.0, DOMAIN))


@pytest.mark.parametrize("shape", [SHAPE, TABLE_SHAPE])
def test_mutation_changes_its_share_of_genes_by_a_step(shape, random):
    before = genetics.first_generation(random, 2000, shape, DOMAIN)
    after = genetics.mutate(random, before, 0.3, DOMAIN)
    assert np.abs(after.rules - before.rules).max() == 1
    assert set(after.rules.flat) == set(before.rules.flat)
    assert (after.rules != before.rules).mean() == pytest.approx(0.3, abs=0.02)
    assert (after.points != before.points).mean() == pytest.approx(0.3, abs=0.02)
    assert in_order(after.points)


def evolve(fitness, **settings):
    seen = []

    def watched(machines):
        errors = fitness(machines)
        seen.extend(errors)
        return errors

    return GeneticAlgorithm(**settings).evolve(watched, SHAPE, DOMAIN), seen


def set_bits(machines):
    return machines.rules.sum(axis=(1, 2, 3)).astype(float)


def test_the_search_stops_at_no_error():
    best, seen = evolve(set_bits)
    assert not best.rules.any()
    assert min(seen[:-100]) > 0


def test_the_search_stops_at_its_last_evaluation():
    assert len(evolve(set_bits, evaluations=550)[1]) == 500


def test_the_search_stops_when_it_no_longer_improves():
    assert len(evolve(lambda machines: np.ones(len(machines)), patience=700)[1]) == 800


def test_the_best_machine_ever_seen_survives():
    best, seen = evolve(set_bits, mutation=0.5, population=11, evaluations=1000)
    assert set_bits(best) == min(seen) < min(seen[-11:])


def test_the_seed_decides_the_search():
    first, again, other = (evolve(set_bits, evaluations=500, seed=s)[1] for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "setting",
    [{"population": 1}, {"evaluations": 5}, {"mutation": 2}, {"alpha": np.nan}, {"seed": -1}],
)
def test_settings_out_of_range_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        GeneticAlgorithm(**setting)
