"""Reading a file and finding its walking, with no store: for notebooks and scripts."""

from __future__ import annotations

from gaitprint import _reading, _walking
from gaitprint._api.inputs import Source
from gaitprint._registry import Registry
from gaitprint._settings import load_settings
from gaitprint.plugin import ReadOptions, Recording, Walk


def read_recording(source: Source, options: ReadOptions | None = None) -> Recording:
    """Read a source as an engine would, with the plugins and limits of the user's settings.

    Args:
        source: A path, a file open in binary mode, or samples to check and complete.
        options: What the file does not state itself, such as its rate or unit.

    Returns:
        The whole recording at its own rate, with `warnings` for all that was inferred or dropped.

    Raises:
        InputError: The source cannot be read. The message gives the cause and the cure.
        LimitError: It is past a limit.
        PluginError: Its sensor broke the plugin contract.

    Examples:
        >>> from gaitprint_simulator import write_walk
        >>> recording = read_recording(write_walk("walk.csv", person=1))
        >>> "knee_right_deg" in recording.channels
        True
    """
    settings = load_settings()
    registry = Registry(allow=settings.plugins, sensor_settings=settings.sensors)
    return _reading.read_recording(source, registry, options, settings.limits)[1]


def find_walk(recording: Recording) -> Walk:
    """Resample a recording, and mark its bouts of steady walking and their strides.

    Args:
        recording: From `read_recording`. Pass samples of your own through that first, so that
            their kinds of channel are known.

    Returns:
        The walk, with all of the recording's channels. A gallery gives a model only some of them.

    Raises:
        UnusableWalkError: The recording holds too little steady walking. Its code names the cause.

    Examples:
        >>> from gaitprint_simulator import simulate
        >>> 0.8 < find_walk(simulate(person=1)).stride_s < 1.4
        True
    """
    return _walking.find_walk(recording)
