"""Enrols simulated C3D files on a real server, and identifies one with the DTW model."""

import os
import subprocess
import sys
from pathlib import Path

import ezc3d
import numpy as np

from gaitprint import Client
from gaitprint_simulator import simulate

PEOPLE = 6
LABELS = {"LKneeAngles": "knee_left_deg", "RKneeAngles": "knee_right_deg"}


def write_c3d(person, walk):
    recording = simulate(person, walk)
    c3d = ezc3d.c3d()
    c3d["parameters"]["POINT"]["RATE"]["value"] = [round(recording.rate_hz)]
    c3d["parameters"]["POINT"]["LABELS"]["value"] = list(LABELS)
    points = np.ones((4, len(LABELS), len(recording.time_s)))
    points[0] = [recording.channels[name] for name in LABELS.values()]
    c3d["data"]["points"] = points
    path = f"{person}-{walk}.c3d"
    c3d.write(path)
    return path


def use(client):
    assert not [plugin for plugin in client.list_plugins() if plugin.error]
    client.create_gallery("lab", models=["dtw"], settings={"dtw": {"band": "0.06"}})
    for person in range(PEOPLE):
        client.enrol(f"sim-{person}", write_c3d(person, 0), gallery="lab")
    first = client.identify(write_c3d(3, 1), gallery="lab", model="dtw").candidates[0]
    print(f"A new walk of sim-3 is nearest to {first.subject}, at {first.distances['dtw']:.2f}")
    assert first.subject == "sim-3"

    real = Path(os.environ["GAITPRINT_TEST_DATA"], "devices/vicon-walk.c3d")
    if real.exists():
        found = client.inspect(real)
        print(f"{real.name} has {len(found.channels)} channels, read by {found.sensor}")
        assert (found.sensor, len(found.channels)) == ("c3d", 8)
    else:
        print("Skipped the real C3D file; set GAITPRINT_TEST_DATA to its folder")


serve = [sys.executable, "-m", "gaitprint", "serve", "--listen=127.0.0.1:0", "--log-level=warning"]
with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
    try:
        with Client(server.stdout.readline().split()[-1], timeout_s=300) as client:
            use(client)
    finally:
        server.terminate()
