"""A script that copies the angles of a C3D file into a NumPy archive.

ezc3d is native code that a damaged file can crash, so it runs outside the server's process.
"""

import sys

import ezc3d
import numpy as np

source, target = sys.argv[1:]
c3d = ezc3d.c3d(source)
point = c3d["parameters"]["POINT"]
labels = [text for key in sorted(point) if key.startswith("LABELS") for text in point[key]["value"]]
places = [place for place, label in enumerate(labels) if label.endswith("Angles")]
angles = c3d["data"]["points"][:3, places]
is_radians = "rad" in point.get("ANGLE_UNITS", {}).get("value", [])
np.savez(
    target,
    labels=[labels[place] for place in places],
    angles_deg=np.degrees(angles) if is_radians else angles,
    rate_hz=c3d["header"]["points"]["frame_rate"],
)
