"""Errors of the cyclogram networks on held-out real walks, beside two baselines.

    python benchmarks/forecast.py

Networks learn enrolment walks, one person's or everyone's, and forecast strides of probe walks.
The corpora are in GAITPRINT_TEST_DATA (default ../shared). They give no weights and no ages.
"""

from contextlib import suppress

import numpy as np
from _data import CORPORA_DIR, require_corpora
from scipy import stats

from gaitprint._evaluation.manifest import read_manifest
from gaitprint.commands import print_table, read_walk
from gaitprint.plugin import UnusableWalkError
from gaitprint_cyclogram._backtest import run_backtest
from gaitprint_cyclogram._diagrams import choose_diagrams
from gaitprint_cyclogram._networks import Example, Forecaster

CORPORA = ("angles-two-days", "angles-mocap")


def read_people(corpus):
    """Return each person's walks by role."""
    people = {}
    for entry in read_manifest(CORPORA_DIR / corpus / "manifest.csv").entries:
        person = people.setdefault(entry.subject, {"enrol": [], "probe": []})
        person[entry.role].append(Example(read_walk(entry.path, entry.options)))
    return list(people.values())


def train(people):
    examples = [example for person in people for example in person["enrol"]]
    return Forecaster.train(examples, choose_diagrams(examples[0].walk.channels)[0])


def trials_of(forecaster, person):
    """Forecast each probe that is long enough."""
    trials = []
    for probe in person["probe"]:
        with suppress(UnusableWalkError):
            trials.append(run_backtest(forecaster, probe))
    return trials


def report(title, forecasters, people):
    trials = [own for own in map(trials_of, forecasters, people) if own]
    means = {
        method: np.array(
            [np.mean([list(one.errors(method).values()) for one in own], axis=0) for own in trials]
        )
        for method in trials[0][0].forecasts
    }
    tested, probes = sum(map(len, trials)), sum(len(person["probe"]) for person in people)
    print_table(
        ["RMS error, degrees", "hip or thigh", "knee", "both"],
        [[method, *(f"{e:.1f}" for e in errors.mean(axis=0))] for method, errors in means.items()],
        title=f"{title}: {len(trials)} people, {tested} of {probes} probes",
    )
    change = means["inclination"][:, 2] - means["no-inclination"][:, 2]
    low, high = stats.ttest_1samp(change, 0).confidence_interval()
    print(
        f"Inclination changes the error by {change.mean():+.2f} (95%: {low:+.2f} to {high:+.2f}), "
        f"and lowers it for {(change < 0).sum()} of {len(trials)} people.\n"
    )


def main():
    require_corpora()
    for corpus in CORPORA:
        people = read_people(corpus)
        report(f"{corpus}, a person's own networks", [train([one]) for one in people], people)
        report(f"{corpus}, shared networks", [train(people)] * len(people), people)


if __name__ == "__main__":
    main()
