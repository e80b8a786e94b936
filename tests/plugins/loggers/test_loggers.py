import gzip
import io
import logging
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitprint import Engine
from gaitprint.plugin import Limits
from gaitprint_loggers import _sensor
from gaitprint_loggers._clock import even_times
from tests.plugins.loggers.devices import (
    AXES,
    BIRTH_DATE,
    GYRO,
    NAME,
    cwa,
    first_gt3x,
    geneactiv,
    gt3x,
    gt3x_log,
    gt3x_record,
)
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import TIME, assert_holds, read, read_with_sensor, refusal, warns

FILES = {"cwa": cwa(), "bin": geneactiv(), "gt3x": gt3x()}
FORMS = FILES | {
    "gzip": gzip.compress(gt3x(gt3x_log(packed=True), scale="")),
    "German notes": geneactiv(decimal=",", notes="Größe: 1,80\nzweite Zeile", line_end="\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_acceleration(form):
    sensor, recording = read_with_sensor(FORMS[form])
    assert (sensor, recording.warnings) == ("logger", ())
    assert_holds(recording, AXES)


def test_the_first_version_of_gt3x_is_read():
    for name, values in read(first_gt3x()).channels.items():
        np.testing.assert_allclose(values, AXES[name], atol=0.02)


def test_an_ax6_gives_its_gyroscope_at_its_true_rate():
    recording = read(cwa(gyroscope=True, true_rate_hz=104))
    assert_holds(recording, AXES | GYRO, np.arange(600) / 104, tolerance_s=0.02)
    np.testing.assert_allclose(np.diff(recording.time_s[:560]), 1 / 104, atol=1e-5)


def test_a_damaged_block_becomes_a_gap():
    recording = read(FILES["cwa"][:2100] + b"??" + FILES["cwa"][2102:-100])
    np.testing.assert_allclose(recording.time_s, np.delete(TIME[:560], range(80, 120)), atol=1e-4)
    assert warns(recording, "1 damaged block")
    assert warns(recording, "truncated")


def test_idle_sleep_is_a_gap_and_a_repeated_record_counts_once():
    log = gt3x_log(seconds=[0, 1, 2, 86_403, 86_404, 86_405])
    recording = read(gt3x(log + log + gt3x_record(25, 0, bytes(8))))
    assert_holds(recording, AXES, TIME + 86_400 * (TIME >= 3))
    assert warns(recording, "86400 s")
    assert warns(recording, "IMU")


@given(
    drift=st.floats(-0.05, 0.05), block=st.integers(25, 300), jump_s=st.sampled_from([0, 60, -3600])
)
def test_times_rise_evenly_whatever_the_drift_and_jumps(drift, block, jump_s):
    blocks, within = np.divmod(np.arange(8 * block), block)
    stamped = (blocks * block * (1 + drift) + within) / 100 + jump_s * (blocks >= 4)
    warnings = []
    steps = np.diff(even_times(stamped, warnings))
    assert (np.abs(steps - 0.01) > 0.00051).sum() == (jump_s > 0)
    assert len(warnings) == (jump_s != 0)


@pytest.mark.parametrize(
    ("content", "limits", "code"),
    [
        *((content, Limits(max_samples=599), "TOO_MANY_SAMPLES") for content in FILES.values()),
        (gt3x(bytes(100_000)), Limits(max_file_bytes=50_000), "TOO_LARGE"),
        (FILES["cwa"][:1024], None, "NO_SAMPLES"),
        (FILES["bin"][:300], None, "DAMAGED_FILE"),
        (FILES["gt3x"][:-40], None, "DAMAGED_FILE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused(content, limits, code):
    assert refusal(content, limits).code == code


@pytest.mark.parametrize("form", FILES)
def test_a_table_sensor_quotes_nothing_of_a_header(form):
    for options in ({"sensor": "accelerometer"}, {"sensor": "goniometer"}):
        message = refusal(FILES[form], **options).message
        assert "--sensor" in message
        assert NAME not in message


@pytest.mark.parametrize("ending", ["os.abort()", "raise BaseException(header)"])
def test_a_crash_of_the_decoder_is_a_refusal_that_quotes_nothing(
    ending, tmp_path, monkeypatch, capfd
):
    (script := tmp_path / "crash.py").write_text(
        "import os, resource, sys; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        f"header = {NAME!r}; print(header, file=sys.stderr, flush=True); {ending}"
    )
    monkeypatch.setattr(_sensor, "_DECODER", script)
    error = refusal(FILES["cwa"])
    assert error.code == "DAMAGED_FILE"
    assert NAME not in str([error, error.__context__, capfd.readouterr()])


def test_the_wearer_reaches_neither_the_store_nor_the_logs(tmp_path, caplog, capfd):
    import pyarrow.parquet

    caplog.set_level(logging.DEBUG)
    with Engine(tmp_path) as engine:
        told = [engine.enrol(form, io.BytesIO(content)) for form, content in FILES.items()]
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    tables = [pyarrow.parquet.ParquetFile(p).read() for p in files if p.suffix == ".parquet"]
    assert any("samples" in table.column_names for table in tables)
    kept = [path.read_bytes() for path in files], [table.to_pylist() for table in tables]
    everything = str([told, caplog.text, capfd.readouterr(), kept])
    assert NAME not in everything
    assert BIRTH_DATE not in everything


def test_the_server_imports_no_decoder(tmp_path):
    (tmp_path / "walk").write_bytes(FILES["cwa"])
    script = (
        "import sys; from gaitprint._reading import read_recording;"
        "from gaitprint._registry import Registry; read_recording(sys.argv[1], Registry());"
        "print(*{'actfast', 'pygt3x', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "walk"]) == b"\n"


@pytest.mark.slow
@settings(max_examples=30)
@given(form=st.sampled_from([*FILES, "log"]), edits=EDITS)
def test_damage_gives_only_our_errors_and_no_personal_details(form, edits):
    told = outcome(
        damaged(FILES[form], edits) if form in FILES else gt3x(damaged(gt3x_log(), edits))
    )
    assert NAME not in told
    assert BIRTH_DATE not in told
