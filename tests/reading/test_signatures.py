import gzip
import io
import pickle

import numpy as np
import pytest
from scipy.io import savemat

from gaitprint._reading import read_recording
from gaitprint.plugin import InputError
from tests.reading.files import ACC, ANGLES, CANONICAL, assert_holds, read, refusal, registry

NOISE = np.random.default_rng(0).bytes(5000)
C3D = b"\x02\x50".ljust(512, b"\0") + b"\x01\x50\x02\x54" + NOISE


def saved(save, value):
    save(file := io.BytesIO(), value)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (C3D, "gaitprint-c3d"),
        (gzip.compress(C3D), "C3D"),
        (saved(savemat, {"acc": ACC}), "MATLAB"),
        (saved(np.save, ACC), "NumPy"),
        (pickle.dumps(ACC), "pickle"),
        (b"\x89HDF\r\n\x1a\n" + NOISE, "HDF5"),
        (b"SQLite format 3\0" + NOISE, "SQLite"),
        (b"\0\0\0\x18ftypmp42" + NOISE, "video"),
        (b"0".ljust(168) + b"01.03.2410.00.00".ljust(600) + NOISE, "EDF"),
        (
            b"#!OML:ASF\n:FULLY-SPECIFIED\n:DEGREES\n1\nroot 1 2 3 4 5 6\n2\nroot 1 2 3 4 5 6\n",
            "BVH",
        ),
        (NOISE, ".mvn as MVNX"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_named_with_its_cure(content, words):
    error = refusal(content)
    assert error.code == "BINARY_FILE"
    assert words in error.message


def test_a_format_without_a_signature_is_known_by_its_suffix(tmp_path):
    (path := tmp_path / "walk.MVN").write_bytes(NOISE)
    with pytest.raises(InputError, match=r"is an Xsens \.mvn recording; in MVN"):
        read_recording(path, registry())
    path.write_text(CANONICAL)
    assert_holds(read_recording(path, registry())[1], ANGLES)


@pytest.mark.parametrize("title", ["PARENT", "TDSm export", "glTF", "%PDF-like notes"])
def test_a_table_that_starts_like_a_signature_is_read(title):
    assert_holds(read(f"{title}\n{CANONICAL}"), ANGLES)
