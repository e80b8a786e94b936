"""How often the shortlist keeps a real person whom the exhaustive search ranks first.

Half of a corpus's people are the cohort. A simulated crowd follows, and the other half are enrolled
last and searched for with their real probes. Then the halves change places.

The work is done in memory, with the product's matcher, hashes and scan. Two short cuts make a
million people affordable. Each of the crowd is the sum of two vectors from pools, and as a residual
is linear, only the pools are projected. And a person counts as first in the exhaustive search if
they outscore every real person and the shortlist and, where it lacks them, the 8,192 nearest in the
index too. So a miss can be counted that is none, but none is overlooked.
"""

import argparse
import csv
import tempfile
from collections import Counter, defaultdict
from contextlib import suppress

import numpy as np
from _crowd import BLEND, JITTER, NOISE, OWN
from _data import CORPORA, CORPORA_DIR, print_headings, print_row, require_corpora

from gaitprint import Engine, UnusableWalkError
from gaitprint._engine.cache.index import shortlist_length
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.intake import find_walks, identity_channels, read_sources
from gaitprint._engine.search.ranking import BATCH
from gaitprint._matching import Person, hamming_distances, learn_matcher, stack
from gaitprint._matching.simhash import simhash

POOL = 4096
TILE = 32
RIVALS = 8192


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--corpora", nargs="+", default=CORPORA)
    parser.add_argument("--shortlist-size", type=int, help="by default, the product's")
    arguments = parser.parse_args()
    require_corpora()
    print("Shortlisted, of the probes whose person the exhaustive search ranks first:")
    print_headings(["Corpus", "Probes", *(f"Among {size:,}" for size in arguments.people)])
    total = Counter()
    with tempfile.TemporaryDirectory() as home, Engine(home) as engine:
        workspace = engine._workspace
        length = arguments.shortlist_size or workspace.settings.shortlist_size
        for corpus in arguments.corpora:
            counts = measure(*read(workspace, CORPORA_DIR / corpus), arguments.people, length)
            report(corpus, counts, arguments.people)
            total += counts
    report("All", total, arguments.people)


def report(title, counts, sizes):
    pairs = [(counts["kept", size], counts["first", size]) for size in sizes]
    cells = [f"{kept} of {first} ({kept / max(first, 1):.1%})" for kept, first in pairs]
    print_row([title, counts["probes"], *cells])


def read(workspace, folder):
    """Return a corpus's default models, its channels, its people and its usable probes."""
    with (folder / "manifest.csv").open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["role"])
    channels, enrolled, probes = None, defaultdict(list), []
    for row in rows:
        path, limits = folder / row["path"], workspace.settings.limits
        with suppress(UnusableWalkError):
            readings = read_sources(path, None, workspace.registry, limits)
            channels = channels or identity_channels(readings[0].recording)
            (walk,) = find_walks(readings, channels)
            if row["role"] == "enrol":
                enrolled[row["subject"]].append(walk)
            else:
                probes.append((row["subject"], walk))
    models = workspace.models
    specs = models.suited(models.specify(models.defaults()), channels)
    people = [Person(name, own, models.fit(specs, own)) for name, own in sorted(enrolled.items())]
    return [models.load(spec) for spec in specs], channels, people, probes


def measure(models, channels, people, probes, sizes, length):
    crowd = Crowd(people)

    def with_cohort(half):
        matcher = learn_matcher(models, channels, people[half::2])
        late = {person.id for person in people[1 - half :: 2]}
        theirs = [(subject, matcher.probe([walk])) for subject, walk in probes if subject in late]
        return search(matcher, crowd, theirs, sizes, length)

    return sum(map_in_order(with_cohort, [0, 1]), Counter())


def search(matcher, crowd, probes, sizes, length):
    """Count, at each size, the probes whose person is first, and those of them shortlisted."""
    counts = Counter(probes=len(probes))
    queries = [matcher.hash_probe(probe) for _, probe in probes]
    distances = crowd.distances(matcher, queries, max(sizes))
    real = matcher.prepare(crowd.real)
    for (subject, probe), row in zip(probes, distances, strict=True):
        own = crowd.ids.index(subject)
        scores = matcher.compare(probe, real, crowd.ids)[0]
        if scores.argmax() != own:
            continue
        for size in sizes:
            nearest = np.argpartition(row[:size], min(RIVALS, size - 1))[:RIVALS]
            # A tie goes against the person, who was enrolled last.
            nearest = nearest[np.lexsort([nearest == own, row[nearest]])].tolist()
            shortlist = nearest[: shortlist_length(length, size)]
            is_kept = own in shortlist
            rivals = [one for one in (shortlist if is_kept else nearest) if one >= len(crowd.ids)]
            if not is_outscored(matcher, crowd, probe, scores[own], rivals):
                counts.update({("first", size): 1, ("kept", size): is_kept})
    return counts


def is_outscored(matcher, crowd, probe, score, rivals):
    for start in range(0, len(rivals), BATCH):
        templates = crowd.templates(some := rivals[start : start + BATCH])
        if matcher.compare(probe, matcher.prepare(templates), [""] * len(some))[0].max() > score:
            return True
    return False


class Crowd:
    """The real people, numbered first, and after them copies made as in `_crowd.py`.

    A copy's vector is a row of `first`, which has its original's share, and a row of `second`. Each
    pool brings half of the blend's variance and half of the noise's.
    """

    def __init__(self, people):
        rng = np.random.default_rng(0)
        self.ids = [person.id for person in people]
        self.real = {
            model: stack([person.templates[model] for person in people])
            for model in people[0].templates
        }
        self.originals = rng.integers(len(people), size=POOL)
        weights = rng.standard_normal((2, POOL, len(people)), np.float32)
        weights *= BLEND / (2 * len(people)) ** 0.5
        weights[:, np.arange(POOL), self.originals] = [[OWN], [0]]
        self.first, self.second = {}, {}
        for model, arrays in self.real.items():
            if "vector" in arrays:
                vectors = arrays["vector"].astype(np.float32)
                vectors = vectors[:, 0] if vectors.ndim == 3 else vectors
                traits = vectors - vectors.mean(axis=0)
                noise = rng.standard_normal((2, POOL, traits.shape[1]), np.float32)
                first, second = weights @ traits + noise * (NOISE * 0.5**0.5 * traits.std(axis=0))
                self.first[model], self.second[model] = vectors.mean(axis=0) + first, second

    def templates(self, numbers):
        """Stack the templates of some people, real or not. A copy has one prototype."""
        numbers = np.array(numbers)
        is_copy = numbers >= len(self.ids)
        shifts, rows = np.divmod(numbers[is_copy] - len(self.ids), POOL)
        sources, rng = numbers.copy(), np.random.default_rng(numbers[0])
        sources[is_copy] = self.originals[rows]
        stacks = {m: {n: a[sources] for n, a in arrays.items()} for m, arrays in self.real.items()}
        for model, arrays in stacks.items():
            if model in self.first:
                vectors = arrays["vector"].reshape(len(numbers), -1, self.first[model].shape[1])
                vectors[is_copy] = 0
                others = self.second[model][(rows + shifts) % POOL]
                vectors[is_copy, 0] = self.first[model][rows] + others
            else:
                for array in (array for array in arrays.values() if array.dtype.kind == "f"):
                    array[is_copy] *= 1 + JITTER * rng.standard_normal(array.shape[1:], np.float32)
        return stacks

    def distances(self, matcher, queries, size):
        """Return the distance in the index from each query to each of `size` people."""
        model, residuals = matcher.shortlist_model, matcher._by_vector[0].residuals
        pool = self.first[model]
        first = residuals({"vector": pool})
        second = residuals({"vector": pool[0] + self.second[model]}) - first[0]
        made = matcher.hash_templates(self.templates([len(self.ids) + POOL])[model])
        wrong_bits = np.bitwise_count(made ^ simhash(first[:1] + second[1])).sum()
        assert wrong_bits < 0.01 * first.shape[1], (
            "the short cut no longer gives the product's hash"
        )

        shifts = np.arange(-(-size // POOL))
        found = np.empty((len(queries), len(shifts), POOL), np.uint16)
        for start in range(0, POOL, TILE):
            rows = np.arange(start, start + TILE)
            window = second[np.arange(start, start + TILE + len(shifts)) % POOL]
            hashes = np.concatenate([simhash(first[rows] + window[n : n + TILE]) for n in shifts])
            for query, into in zip(queries, found, strict=True):
                into[:, rows] = hamming_distances(hashes, query).reshape(-1, TILE)
        real = matcher.hash_templates(self.real[model])
        for query, copies in zip(queries, found, strict=True):
            yield np.append(hamming_distances(real, query), copies)


if __name__ == "__main__":
    main()
