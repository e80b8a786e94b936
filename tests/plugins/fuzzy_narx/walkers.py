"""Simulated walks, and stacks of their templates."""

import dataclasses
import functools

import numpy as np

from gaitprint._walking import find_walk
from gaitprint.plugin import channel_kind
from gaitprint_simulator import simulate


def without_contacts(walk):
    return walk.select([name for name in walk.channels if channel_kind(name) != "contact"])


@functools.cache
def walk_of(person, walk=0, sensor="goniometer", duration_s=12.0):
    return without_contacts(find_walk(simulate(person, walk, sensor=sensor, duration_s=duration_s)))


def with_bouts(walk, *bouts):
    return dataclasses.replace(walk, bouts=np.array(bouts))


def with_samples(walk, samples):
    return dataclasses.replace(walk, samples=samples)


def stack(templates):
    return {name: np.stack([each[name] for each in templates]) for name in templates[0]}
