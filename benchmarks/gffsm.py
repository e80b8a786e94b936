"""Times the genetic search beside NumPy, and measures the event detector on real walks.

python benchmarks/gffsm.py
"""

import time

import numpy as np
from _data import CORPORA_DIR

from gaitprint._phases.events import read_events
from gaitprint._walking import find_walk
from gaitprint.commands import print_table, read_walk
from gaitprint.plugin import LabelledWalk
from gaitprint_gffsm._genetics import first_generation
from gaitprint_gffsm._inputs import training_sequence
from gaitprint_gffsm._models import Gffsm3, Gffsm5
from gaitprint_gffsm._scheme import FourStates
from gaitprint_simulator import simulate

SCHEME = FourStates()
CYCLES = 45
NUMPY_GENERATIONS = 10
TOLERANCE_S = 0.15
PAPER_S = {Gffsm3: 4076, Gffsm5: 6022}


def numpy_errors(machines, sequence):
    """Give the same fitness with every step vectorised over the population.

    The rules' conditions do not depend on the state, so they are vectorised over time as well.
    """
    points = machines.points.astype(np.float32)[..., None]
    feet, tops = points[:, :, ::2], points[:, :, 1::2]
    ramps = ((sequence.T[:2, None] - feet) / np.maximum(tops - feet, 1e-9)).clip(0, 1)
    one, zero = np.float32(1), np.float32(0)
    memberships = -np.diff(ramps, axis=2, prepend=one, append=zero)
    bits = (machines.rules | ~machines.rules.any(axis=-1, keepdims=True)).astype(np.float32)
    conditions = np.minimum(*(bits[:, :, side] @ memberships[:, side] for side in (0, 1)))
    states = np.full((len(sequence) + 1, 4, len(machines)), 0.25, np.float32)
    before = np.array([3, 0, 1, 2])
    for now, condition in enumerate(np.ascontiguousarray(conditions.T)):
        stay, leave = np.minimum(states[now], condition.reshape(2, 4, -1))
        inflows = stay + leave[before]
        total = inflows.sum(axis=0)
        states[now + 1] = states[now]
        np.divide(inflows, total, out=states[now + 1], where=total > 1e-30)
    return np.abs(states[:-1] - sequence[:, 2:, None]).mean(axis=(0, 1), dtype=np.float64)


def simulated_cycles():
    walk = find_walk(simulate(0, sensor="accelerometer", duration_s=90))
    events = SCHEME.propose(walk)[: 4 * CYCLES + 1]
    assert len(SCHEME.spans(walk, events)) == 4 * CYCLES
    return [LabelledWalk(walk, SCHEME.targets(walk, events))]


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def time_searches():
    examples = simulated_cycles()
    sequence, rows = training_sequence(examples), []
    for kind, paper_s in PAPER_S.items():
        model = kind(patience=kind().evaluations)
        domain = np.array([[-2.0, 2.0]] * 2)
        machines = first_generation(np.random.default_rng(0), model.population, kind.shape, domain)
        gaps = np.abs(machines.errors(sequence) - numpy_errors(machines, sequence))
        assert np.median(gaps) < 1e-4, "the two fitness functions disagree"
        compiled_s = seconds(model.fit, examples)
        each_s = min(seconds(numpy_errors, machines, sequence) for _ in range(NUMPY_GENERATIONS))
        numpy_s = each_s * model.evaluations / model.population
        figures = [f"{compiled_s:.2f}", paper_s, f"{numpy_s:.0f}"]
        rows.append([model.name, model.evaluations, *figures, f"{numpy_s / compiled_s:.0f}"])
    print_table(
        ["model", "evaluations", "seconds", "paper", "NumPy", "times faster"],
        rows,
        title=f"One search of {CYCLES} simulated cycles ({len(sequence)} samples), on one core",
    )
    print(f"NumPy is the best of {NUMPY_GENERATIONS} generations' fitness, scaled to the search.\n")


def match(found, reference):
    """Return each found event's error from the nearest reference event, and whether sides agree."""
    nearest = [min(reference, key=lambda true: abs(true.time_s - e.time_s)) for e in found]
    return [(e.time_s - n.time_s, e.side == n.side) for e, n in zip(found, nearest, strict=True)]


def measure_detector(corpus):
    walks = {path.name: read_walk(path) for path in sorted(corpus.glob("walks/*.csv"))}
    rows, mirrored = [], set()
    for kind in ("heel_strike", "toe_off"):
        matches, wanted = [], 0
        for name, walk in walks.items():
            events = read_events(corpus / "events" / name)
            reference = [event for event in events if event.name == kind]
            own = match([event for event in SCHEME.propose(walk) if event.name == kind], reference)
            if np.mean([same for _, same in own]) < 0.75:
                mirrored.add(name)
            matches += own
            wanted += len(reference)
        errors_s, same = np.array(matches).T
        near = np.abs(errors_s) < TOLERANCE_S
        shares = (near.mean(), near.sum() / wanted, same[near].mean())
        times_s = (errors_s[near].mean(), np.abs(errors_s[near]).mean())
        rows.append([kind, *(f"{s:.1%}" for s in shares), *(f"{1000 * s:.0f}" for s in times_s)])
    print_table(
        ["event", "precision", "recall", "same side", "bias (ms)", "mean error (ms)"],
        rows,
        title=f"Rule-derived events of {len(walks)} walks, matched within {TOLERANCE_S} s",
    )
    print("Sides disagree in:", ", ".join(sorted(mirrored)) or "none")


if __name__ == "__main__":
    time_searches()
    if (CORPORA_DIR / "lower-back").is_dir():
        measure_detector(CORPORA_DIR / "lower-back")
    else:
        print("The detector is not measured: set GAITPRINT_TEST_DATA to the real recordings.")
