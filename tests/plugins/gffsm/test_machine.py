import numpy as np
import pytest

from gaitprint_gffsm._genetics import first_generation
from gaitprint_gffsm._inputs import joined_sequence
from gaitprint_gffsm._machine import TABLE_SHAPE, Machines
from gaitprint_gffsm._words import rules_in_words, trapezoids
from tests.plugins.gffsm import reference
from tests.plugins.gffsm.waist import labelled

DOMAIN = np.array([[-2.0, 2.0], [-2.0, 2.0]])
POINTS = np.array([[[-2.0, -1, 1, 2]] * 2])
SHAPES = [(8, 2, 3), (8, 2, 5), TABLE_SHAPE]


@pytest.fixture(scope="module")
def sequence():
    return joined_sequence([labelled(strides=4)])


def population(shape, size=35):
    return first_generation(np.random.default_rng(1), size, shape, DOMAIN)


@pytest.mark.parametrize("shape", SHAPES)
def test_compiled_fitness_is_the_plain_references(shape, sequence):
    machines = population(shape)
    expected = [
        reference.error(rules.tolist(), points.tolist(), sequence.tolist())
        for rules, points in zip(machines.rules, machines.points, strict=True)
    ]
    assert machines.errors(sequence) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_activations_are_the_plain_references_and_sum_to_one(shape, sequence):
    machine, inputs = population(shape)[5:6], sequence[:, :2].astype(float)
    states = machine.activations(inputs)
    expected = reference.activations(machine.rules[0].tolist(), machine.points[0], inputs)
    assert states == pytest.approx(np.array(expected), abs=1e-4)
    assert states.sum(axis=1) == pytest.approx(1, abs=1e-6)


def test_a_machines_error_does_not_depend_on_its_company(sequence):
    machines = population((8, 2, 5))
    assert machines[20:21].errors(sequence) == machines.errors(sequence)[20]


def test_the_state_is_held_while_no_rule_fires():
    rules = np.zeros((1, 8, 2, 3), np.int8)
    rules[0, :, 0] = [1, 0, 0]
    rules[0, 4, 0] = [0, 0, 1]  # R12 alone fires on a big input, and none on a medium one
    states = Machines(rules, POINTS).activations(np.array([[3.0, 0], [0, 0], [0, 0], [0, 0]]))
    assert states.tolist() == [[0.25] * 4] + [[0, 1, 0, 0]] * 3


def test_a_ramp_of_no_width_is_a_step(sequence):
    machines = Machines(population((8, 2, 3)).rules, np.zeros((35, 2, 4)))
    assert np.isfinite(machines.errors(sequence)).all()


def test_rules_read_as_sentences_and_omit_unused_inputs():
    rules = np.zeros((8, 2, 3), np.int8)
    rules[1] = [[0, 1, 0], [0, 1, 1]]
    rules[7] = [[1, 1, 1], [1, 0, 0]]
    assert {
        "R11: IF the state is q1 THEN stay in q1",
        "R22: IF the state is q2 AND vertical is medium AND lateral is medium or big "
        "THEN stay in q2",
        "R41: IF the state is q4 AND lateral is small THEN go to q1",
    } < set(rules_in_words(rules))


def test_a_tables_empty_cells_are_no_rules():
    table = np.zeros(TABLE_SHAPE, np.int8)
    table[0, 0, 1] = 4
    assert rules_in_words(table) == [
        "R14: IF the state is q1 AND vertical is small AND lateral is medium THEN go to q4"
    ]


def test_the_curves_drawn_are_the_memberships_used():
    points = population((8, 2, 5)).points[3, 0]
    curves = trapezoids(points, DOMAIN[0]).values()
    for value in np.linspace(-2, 2, 41):
        drawn = [np.interp(value, *curve) for curve in curves]
        assert drawn == pytest.approx(reference.memberships(points, value))
