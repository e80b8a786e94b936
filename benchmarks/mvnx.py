"""Time and memory to read a large MVNX file, beside the `mvnx` package from PyPI.

    python benchmarks/mvnx.py [--megabytes 100]

The files are simulated: a full suit at 240 Hz with every series on. Each is read in a new process.
The peer runs if `mvnx` is installed; it parses every series, and gaitprint only the legs.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil

RATE_HZ = 240
SERIES = {  # numbers in a frame, in the order of a real export
    "orientation": 92,
    "position": 69,
    "velocity": 69,
    "acceleration": 69,
    "angularVelocity": 69,
    "angularAcceleration": 69,
    "footContacts": 4,
    "sensorFreeAcceleration": 51,
    "sensorMagneticField": 51,
    "sensorOrientation": 68,
    "jointAngle": 66,
    "jointAngleXZY": 66,
    "jointAngleErgo": 12,
    "centerOfMass": 3,
}
HEADER = f"""<?xml version="1.0" encoding="UTF-8"?>
<mvnx xmlns="http://www.xsens.com/mvn/mvnx" version="4"><mvn version="" build=""/><comment/>
<subject label="" frameRate="{RATE_HZ}" segmentCount="23" recDate="" configuration="FullBody"
 userScenario=""><comment/><segments/><sensors/><joints/><ergonomicJointAngles/>
<footContactDefinition/><frames>
<frame type="identity"/><frame type="tpose"/><frame type="tpose-isb"/>
"""
FOOTER = '</frames></subject><securityCode code=""/></mvnx>\n'


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=100)
    megabytes = parser.parse_args().megabytes
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "walk.mvnx"
        frames = write(path, megabytes)
        seconds, memory_mb = min(measure("gaitprint", path) for _ in range(3))
        peer = measure("mvnx", path)
        write(path, 10 * megabytes)
        long_seconds, long_memory_mb = measure("gaitprint", path)
    print(f"{megabytes:g} MB of simulated MVNX, {frames:,} frames")
    report("gaitprint", seconds, memory_mb)
    if peer:
        report("mvnx (PyPI)", *peer, f"{peer[0] / seconds:.1f} times gaitprint's time")
    else:
        print("mvnx (PyPI)          not installed")
    ratio = f"{long_seconds / seconds:.1f} times the time"
    report("ten times as long", long_seconds, long_memory_mb, ratio)


def report(name, seconds, memory_mb, remark=""):
    print(f"{name:<18}{seconds:7.2f} s {memory_mb:6.0f} MB above start-up   {remark}")


def write(path, megabytes):
    """Write a file of this size, and return its number of frames."""
    random = np.random.default_rng(0)
    bodies = [frame_body(random, index) for index in range(RATE_HZ)]
    frames = round(megabytes * 1e6 / (len(bodies[0]) + 70))
    with path.open("w") as file:
        file.write(HEADER)
        for index in range(frames):
            stamps = f'time="{1000 * index // RATE_HZ}" index="{index}" tc="" ms="0"'
            file.write(f'<frame {stamps} type="normal">\n{bodies[index % RATE_HZ]}</frame>\n')
        file.write(FOOTER)
    return frames


def frame_body(random, index):
    texts = {
        name: " ".join(f"{value:.6f}" for value in random.normal(size=count))
        for name, count in SERIES.items()
    }
    texts["footContacts"] = "1 1 0 0" if index < RATE_HZ / 2 else "0 0 1 1"
    return "".join(f"\t\t\t\t<{name}>{text}</{name}>\n" for name, text in texts.items())


def measure(reader, path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(read_once, reader, path).result()


def read_once(reader, path):
    """Return the seconds and the peak megabytes, or None if the reader is not installed."""
    if reader == "gaitprint":
        from gaitprint._reading import read_recording
        from gaitprint._registry import Registry

        read = partial(read_recording, registry=Registry())
    else:
        sys.path.remove(str(Path(__file__).parent.resolve()))  # this script is called mvnx too
        try:
            from mvnx import load as read
        except ImportError:
            return None
    before = psutil.Process().memory_info().rss
    start = time.perf_counter()
    read(path)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, (peak * (1 if sys.platform == "darwin" else 1024) - before) / 1e6


if __name__ == "__main__":
    main()
