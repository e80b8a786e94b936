"""Turns a video of one walker into a table of poses, with MediaPipe Pose.

python video_to_poses.py walk.mp4 walk.csv
"""

import argparse
import csv
import itertools
import sys

import cv2
from mediapipe.python.solutions.pose import Pose, PoseLandmark


def frames(video):
    """Yield each frame's time in seconds, and its image."""
    rate_hz = video.get(cv2.CAP_PROP_FPS)
    for number in itertools.count():
        is_read, image = video.read()
        if not is_read:
            return
        # A phone varies its frame rate, so the frame's own time comes first.
        yield video.get(cv2.CAP_PROP_POS_MSEC) / 1000 or number / rate_hz, image


def rows(video, *, is_flat):
    """Yield a row for each frame in which somebody is found."""
    with Pose() as estimator:
        for time_s, image in frames(video):
            found = estimator.process(cv2.cvtColor(image, cv2.COLOR_BGR2RGB))
            if not found.pose_landmarks:
                continue
            height, width = image.shape[:2]
            if is_flat:
                points = [
                    (p.x * width, p.y * height, p.visibility) for p in found.pose_landmarks.landmark
                ]
            else:
                points = [
                    (p.x, p.y, p.z, p.visibility) for p in found.pose_world_landmarks.landmark
                ]
            yield [f"{value:.4f}" for value in (time_s, *itertools.chain(*points))]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("video")
    parser.add_argument("table")
    parser.add_argument(
        "--2d", dest="is_flat", action="store_true", help="write pixels, not metres"
    )
    arguments = parser.parse_args()
    video = cv2.VideoCapture(arguments.video)
    if not video.isOpened():
        sys.exit(f"cannot open {arguments.video} as a video")
    found = list(rows(video, is_flat=arguments.is_flat))
    if not found:
        sys.exit("nobody was found in the video; film the whole person")
    axes = (
        ("x_px", "y_px", "visibility") if arguments.is_flat else ("x_m", "y_m", "z_m", "visibility")
    )
    headings = [f"{joint.name.lower()}_{axis}" for joint in PoseLandmark for axis in axes]
    with open(arguments.table, "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([["time_s", *headings], *found])
    print(f"Wrote {len(found)} frames to {arguments.table}")


if __name__ == "__main__":
    main()
