"""Writes a body whose angles are known as motion capture programs do."""

import numpy as np
from scipy.spatial.transform import Rotation

from gaitprint.plugin import Recording
from tests.plugins.cyclogram import stick_figure

TILT_DEG = 10
SIDES = {"left": 1, "right": -1}


def _leg(shift):
    """Return 4.5 s of walking, and then 1.5 s of standing with the knee bent a little backwards."""
    walks = stick_figure.TIME_S < 4.5
    angles = (stick_figure.THIGH, stick_figure.KNEE, stick_figure.ANKLE)
    thigh, knee, ankle = (np.where(walks, np.roll(angle, shift), -2) for angle in angles)
    return {"thigh": thigh, "knee": knee, "hip": thigh + TILT_DEG, "ankle": ankle}


LEGS = {"left": _leg(0), "right": _leg(55)}
ANGLES = {f"{joint}_{side}_deg": at for side, leg in LEGS.items() for joint, at in leg.items()}
TIME_S = stick_figure.TIME_S


def _pitch(degrees):
    return Rotation.from_euler("y", np.reshape(degrees, (-1, 1)), degrees=True)


def markers():
    """Return Plug-in Gait's markers in mm, of someone who walks along x with z up."""
    middle, pelvis = np.outer(TIME_S, [1200, 0, 0]) + np.array([0, 0, 950]), _pitch(TILT_DEG)
    found = {}
    for side, sign in SIDES.items():
        leg, letter = LEGS[side], side[0].upper()
        shank = leg["thigh"] - leg["knee"]
        hip = middle + pelvis.apply([-0.19 * 240, sign * 0.36 * 240, -0.30 * 240])
        knee = hip + _pitch(-leg["thigh"]).apply([0, sign * 50, -420])
        ankle, foot = (
            knee + _pitch(-shank).apply([0, sign * -20, -400]),
            _pitch(-shank - leg["ankle"]),
        )
        found |= {
            f"{letter}ASI": middle + pelvis.apply([0, sign * 120, 0]),
            f"{letter}PSI": middle + pelvis.apply([-180, sign * 40, 0]),
            f"{letter}KNE": knee,
            f"{letter}ANK": ankle,
            f"{letter}HEE": ankle + foot.apply([-50, 0, -40]),
            f"{letter}TOE": ankle + foot.apply([140, 0, -40]),
        }
    return found


def _rows(positions, separator, first):
    table = np.hstack(list(positions.values()))
    return [
        separator.join([*first(n), *("" if np.isnan(x) else f"{x:.3f}" for x in row)])
        for n, row in enumerate(table)
    ]


def _timed(frame):
    return [str(frame + 1), f"{frame / 100:.2f}"]


def trc(positions, between_names="\t\t\t", between_values="\t"):
    lines = [
        "PathFileType\t4\t(X/Y/Z)\twalk.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        f"100\t100\t600\t{len(positions)}\tmm",
        f"Frame#{between_names[0]}Time{between_names[0]}" + between_names.join(positions),
        "\t\t" + "\t".join(f"{a}{n + 1}" for n in range(len(positions)) for a in "XYZ"),
    ]
    return "\n".join([*lines, "", *_rows(positions, between_values, _timed), ""])


def nexus(positions, force_rows=0):
    forces = ["Devices", "1000", ",,Plate - Force,,", "Frame,Sub Frame,Fx,Fy,Fz", ",,N,N,N"]
    forces += [f"{n // 10},{n % 10},1.5,2.5,700.5" for n in range(force_rows)]
    lines = [*forces, ""] if force_rows else []
    lines += ["Trajectories", "100", ",," + ",,,".join(f"Ann:{name}" for name in positions)]
    lines += ["Frame,Sub Frame" + ",X,Y,Z" * len(positions), "," + ",mm" * 3 * len(positions)]
    lines += _rows(positions, ",", lambda frame: [str(frame + 301), "0"])
    return "\r\n".join([*lines, "", "Joints", "100", "1,0" + ",5" * 40, ""])


def qualisys(positions, is_timed):
    lines = ["NO_OF_FRAMES\t600", "FREQUENCY\t100", "ANALOG_FREQUENCY\t1000", "DATA_INCLUDED\t3D"]
    lines += ["MARKER_NAMES\t" + "\t".join(f"Q_{name}" for name in positions)]
    return "\n".join([*lines, *_rows(positions, "\t", _timed if is_timed else lambda _: []), ""])


def motive(positions):
    width, names = 3 * len(positions), "".join(f",Ann:{name}" * 3 for name in positions)
    lines = ["Format Version,1.23,Capture Frame Rate,200.0,Export Frame Rate,100.0", ""]
    lines += [",Type" + ",Marker" * width + ",Bone" * 3, ",Name" + names + ",Ann:LKNE" * 3]
    lines += [",ID" + ",1" * (width + 3), "," + ",Position" * width + ",Rotation" * 3]
    lines += ["Frame,Time (Seconds)" + ",X,Y,Z" * (len(positions) + 1)]
    return "\n".join([*lines, *(row + ",1,2,3" for row in _rows(positions, ",", _timed)), ""])


MIXAMO = ("mixamorig:{Side}UpLeg", "mixamorig:{Side}Leg", "mixamorig:{Side}Foot")
Y_UP = Rotation.from_euler("xy", [-90, -90], degrees=True).as_matrix()


def bvh(names=MIXAMO, order="ZXY", axes=Y_UP, turn_deg=0, moves=False):
    """Return a skeleton. `axes` maps forward, left and up to the file's; `moves` adds positions."""
    lines, columns = ["HIERARCHY"], []

    def joint(title, offset, rotation):
        offset = axes @ offset
        has_position = moves or title.startswith("ROOT")
        channels = [f"{a}position" for a in "XYZ" * has_position] + [f"{a}rotation" for a in order]
        lines.extend([title, "{", "OFFSET {:.4f} {:.4f} {:.4f}".format(*offset)])
        lines.append(f"CHANNELS {len(channels)} {' '.join(channels)}")
        matrices = np.broadcast_to(axes @ rotation.as_matrix() @ axes.T, (600, 3, 3))
        columns.extend([np.tile(offset, (600, 1))] * has_position)
        columns.append(Rotation.from_matrix(matrices).as_euler(order, degrees=True))

    heading = Rotation.from_euler("z", 3 + turn_deg * TIME_S[:, None] / 20, degrees=True)
    joint("ROOT Hips", [0, 0, 95], heading * _pitch(TILT_DEG))
    for side, sign in SIDES.items():
        spelt = {"side": side, "Side": side.title(), "s": side[0], "S": side[0].upper()}
        *above, hip, knee, ankle = (f"JOINT {name.format(**spelt)}" for name in names)
        for title in above:
            joint(title, [0, 0, 0], _pitch(0))
        joint(hip, [0, sign * 9, -7], _pitch(-LEGS[side]["hip"]))
        joint(knee, [0, 0, -42], _pitch(LEGS[side]["knee"]))
        joint(ankle, [0, 0, -40], _pitch(-LEGS[side]["ankle"]))
        toe = "OFFSET {:.4f} {:.4f} {:.4f}".format(*axes @ [14, 0, -6])
        lines.extend(["End Site", "{", toe, *"}" * (len(names) + 1)])
    lines += ["}", "MOTION", "Frames: 600", "Frame Time: 0.01"]
    rows = (" ".join(f"{value:.4f}" for value in row) for row in np.hstack(columns).tolist())
    return "\n".join([*lines, *rows, ""])


# A skeleton does not show its pelvis's mean tilt.
BVH_ANGLES = {name: ANGLES[name.replace("hip", "thigh")] for name in ANGLES}


def bvh_examples():
    """Return BVH files, each with the recording that it holds."""
    return [(bvh(order=order).encode(), Recording(TIME_S, BVH_ANGLES)) for order in ("ZXY", "XYZ")]
