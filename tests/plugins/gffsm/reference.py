"""The paper's machine in plain Python, sample by sample, to check the compiled one against."""

from itertools import product

TRANSITIONS = ((0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (2, 3), (3, 0))


def memberships(points, value):
    """Return the degree of each trapezoid of a strong partition."""
    corners = [-2e9, -1e9, *points, 1e9, 2e9]
    degrees = []
    for label in range(len(points) // 2 + 1):
        a, b, c, d = corners[2 * label : 2 * label + 4]
        if b <= value <= c:
            degrees.append(1.0)
        elif a < value < b:
            degrees.append((value - a) / (b - a))
        elif c < value < d:
            degrees.append((d - value) / (d - c))
        else:
            degrees.append(0.0)
    return degrees


def either(bits, degrees):
    if all(bits) or not any(bits):
        return 1.0
    return min(1.0, sum(degree for bit, degree in zip(bits, degrees, strict=True) if bit))


def fire_rules(rules, state, vertical, lateral):
    for (now, then), (first, second) in zip(TRANSITIONS, rules, strict=True):
        yield then, min(state[now], either(first, vertical), either(second, lateral))


def fire_table(table, state, vertical, lateral):
    for now, row, column in product(range(4), range(3), range(3)):
        if then := table[now][row][column]:
            yield then - 1, min(state[now], vertical[row], lateral[column])


def activations(rules, points, inputs):
    """Apply Equation 2."""
    fire = fire_rules if len(rules) == len(TRANSITIONS) else fire_table
    state, states = [0.25] * 4, []
    for values in inputs:
        states.append(state)
        fired = list(fire(rules, state, *map(memberships, points, values)))
        if total := sum(weight for _, weight in fired):
            state = [sum(weight for then, weight in fired if then == q) / total for q in range(4)]
    return states


def error(rules, points, sequence):
    """Apply Equation 3."""
    states = activations(rules, points, [row[:2] for row in sequence])
    rows = zip(states, sequence, strict=True)
    return sum(abs(s[q] - row[2 + q]) for s, row in rows for q in range(4)) / (4 * len(sequence))
