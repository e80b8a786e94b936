"""Accuracy on the corpora of real walks, beside aeon's MiniRocket with ridge.

    python benchmarks/accuracy.py [CORPUS ...] [--peer | --no-peer]

The corpora are in GAITPRINT_TEST_DATA (default ../shared). The peer runs if aeon is installed.
"""

import argparse
import dataclasses
from importlib.util import find_spec

import numpy as np
from _data import CORPORA, CORPORA_DIR, print_headings, print_row, require_corpora
from scipy.spatial.transform import Rotation

from gaitprint import commands
from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.protocol import evaluate, split
from gaitprint._evaluation.rates import Scores
from gaitprint._evaluation.trial import Method, scratch_engine, search_all, silently
from gaitprint.plugin import UnusableWalkError, channel_kind

PEER_RATE_HZ, WINDOW_S, HOP_S = 50, 2.5, 0.5


def measure(manifest):
    """Return the figures of the default and of the paper's ranking, and the default's trial."""
    _, probes = split(manifest.entries)
    with scratch_engine() as engine:
        default = evaluate(engine, manifest, Method())
        trial = default.closed_set.trial
        by_vaf = Method(model="fuzzy-narx", metric="vaf")
        searches = search_all(engine, trial.gallery, probes, by_vaf, silently)
    paper = Outcomes([dataclasses.replace(trial, searches=searches)], "vaf").closed_set()
    return default.closed_set.figures | default.open_set.figures, paper, trial


def peer_signal(entry):
    """Return a walk's channels and samples, without the standing before and after it."""
    try:
        walk = commands.read_walk(entry.path, entry.options)
        start_s, end_s = walk.time_s[[walk.bouts[0, 0], walk.bouts[-1, 1] - 1]]
    except UnusableWalkError:
        start_s, end_s = -np.inf, np.inf
    recording = commands.read_recording(entry.path, entry.options)
    if end_s - start_s < WINDOW_S:
        start_s, end_s = -np.inf, np.inf
    first_s, last_s = recording.time_s[[0, -1]]
    time_s = np.arange(max(start_s, first_s), min(end_s, last_s), 1 / PEER_RATE_HZ)
    names = sorted(name for name in recording.channels if channel_kind(name) != "contact")
    columns = [np.interp(time_s, recording.time_s, recording.channels[name]) for name in names]
    return names, np.column_stack(columns)


def aligned(names, samples):
    """Return the samples with the sensor's tilt or the walker's position removed, or None.

    Inertial axes are turned by the least angle that puts the mean acceleration on the third.
    A skeleton's joints are measured from the middle of its hips.
    """

    def axes(pattern):
        wanted = [pattern.format(axis) for axis in "xyz"]
        return [names.index(name) for name in wanted if name in names]

    result = samples.copy()
    if acceleration := axes("acc_{}_mps2"):
        turn, _ = Rotation.align_vectors([0, 0, 1], samples[:, acceleration].mean(axis=0))
        for columns in filter(None, [acceleration, axes("gyr_{}_dps")]):
            result[:, columns] = turn.apply(samples[:, columns])
        return result
    if left_hip := axes("hip_left_{}_m"):
        middle = (samples[:, left_hip] + samples[:, axes("hip_right_{}_m")]) / 2
        for joint in (name.removesuffix("_x_m") for name in names if name.endswith("_x_m")):
            result[:, axes(joint + "_{}_m")] -= middle
        return result
    return None


def windows(samples):
    """Cut a walk into (windows, channels, samples). A short walk is padded by its mirror image."""
    size = round(WINDOW_S * PEER_RATE_HZ)
    padded = np.pad(samples, [(0, max(0, size - len(samples))), (0, 0)], mode="reflect")
    sliding = np.lib.stride_tricks.sliding_window_view(padded, size, axis=0)
    return np.ascontiguousarray(sliding[:: round(HOP_S * PEER_RATE_HZ)], dtype=np.float32)


def train_minirocket(walks, signals):
    """Return a classifier of windows that is trained on everyone."""
    from aeon.transformations.collection.convolution_based import MiniRocket
    from sklearn.linear_model import RidgeClassifierCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    training = [windows(signals[entry.path]) for entry in walks]
    labels = np.repeat([entry.subject for entry in walks], [len(cut) for cut in training])
    return make_pipeline(
        MiniRocket(random_state=0),
        StandardScaler(with_mean=False),
        RidgeClassifierCV(alphas=np.logspace(-3, 3, 10)),
    ).fit(np.concatenate(training), labels)


def minirocket(walks, probes, signals):
    """Return the rank-1 and EER of that classifier, averaged over each probe's windows."""
    classifier = train_minirocket(walks, signals)
    scores = np.array(
        [classifier.decision_function(windows(signals[one.path])).mean(axis=0) for one in probes]
    )
    is_own = np.array([entry.subject for entry in probes])[:, None] == classifier.classes_
    rank1 = is_own[np.arange(len(probes)), scores.argmax(axis=1)].mean()
    return rank1, Scores(scores[is_own], scores[~is_own]).curve().equal_error_rate()


def peer_inputs(names, samples):
    """Return each form of a walk that the peer is tried on.

    MiniRocket adds channels together, so a gyroscope's unit matters. It is tried in degrees a
    second, in radians a second, and left out.
    """
    forms = [form for form in (samples, aligned(names, samples)) if form is not None]
    is_gyroscope = np.char.startswith(names, "gyr_")
    if not is_gyroscope.any():
        return forms
    in_radians = [np.where(is_gyroscope, np.radians(form), form) for form in forms]
    return forms + in_radians + [form[:, ~is_gyroscope] for form in forms]


def peer_cell(manifest):
    """Return the peer's figures on the form of the signals that it ranks best."""
    walks, probes = split(manifest.entries)
    inputs = {entry.path: peer_inputs(*peer_signal(entry)) for entry in manifest.entries}
    figures = [
        minirocket(walks, probes, dict(zip(inputs, form, strict=True)))
        for form in zip(*inputs.values(), strict=True)
    ]
    return pair(*max(figures, key=lambda one: (one[0], -one[1])))


def pair(rank1, eer):
    return f"{100 * rank1:.1f} / {100 * eer:.1f}"


def with_interval(figure):
    return f"**{100 * figure.value:.1f}** ({100 * figure.low:.0f} to {100 * figure.high:.0f})"


def row(corpus, default, paper, trial):
    refused = sum(search.answer is None for search in trial.searches)
    return [
        corpus,
        len(trial.offered),
        f"{len(trial.searches)} ({refused})",
        with_interval(default["enrolled_matched"]),
        with_interval(default["strangers_matched"]),
        f"{100 * default['enrolled_mismatched'].value:.1f}",
        *(pair(one["rank1"].value, one["eer"].value) for one in (default, paper)),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", nargs="*", metavar="CORPUS", default=CORPORA)
    parser.add_argument("--peer", action=argparse.BooleanOptionalAction, help="run MiniRocket")
    arguments = parser.parse_args()
    has_aeon = find_spec("aeon") is not None
    with_peer = has_aeon if arguments.peer is None else arguments.peer
    if unknown := set(arguments.corpora) - set(CORPORA):
        parser.error(f"there is no corpus {min(unknown)}; choose from {', '.join(CORPORA)}")
    if with_peer and not has_aeon:
        parser.error("the peer needs aeon; pip install aeon")
    require_corpora()

    headings = ["Corpus", "People", "Probes (refused)", "Own admitted", "Strangers admitted"]
    headings += ["Wrong person", "Rank-1 / EER", "By raw VAF"]
    print_headings(headings + ["MiniRocket"] * with_peer)
    for corpus in arguments.corpora:
        manifest = read_manifest(CORPORA_DIR / corpus / "manifest.csv")
        print_row(row(corpus, *measure(manifest)) + ([peer_cell(manifest)] if with_peer else []))


if __name__ == "__main__":
    main()
