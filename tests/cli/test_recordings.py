import errno
import shutil

from tests.cli.running import run

CONTRACT = "sensor rate_hz duration_s channels usable reason strides stride_s warnings"


def test_inspect_gives_the_contracts_keys(anywhere, walk):
    found = anywhere("inspect", walk(0), "--json").json
    assert set(CONTRACT.split()) <= found.keys()
    assert (found["sensor"], found["usable"], found["reason"]) == ("goniometer", True, None)


def test_an_unusable_walk_is_an_answer_and_no_error(anywhere, still):
    found = anywhere("inspect", still, "--json").json
    assert not found["usable"]
    assert found["reason"] in anywhere("inspect", still).out


def test_a_file_that_cannot_be_read_is_named(anywhere, tmp_path):
    (tmp_path / "empty.csv").touch()
    for name in ("empty.csv", "absent.csv", "."):
        assert anywhere("inspect", tmp_path / name).is_refusal(str(tmp_path / name))


def test_reading_creates_no_store(walk, tmp_path):
    home, plot, table = tmp_path / "home", tmp_path / "plot.png", tmp_path / "out.csv"
    assert run("--home", home, "inspect", walk(0), "--plot", plot).status == 0
    assert run("--home", home, "convert", walk(0), table).status == 0
    assert run("--home", home, "plugins").status == 0
    assert set(tmp_path.iterdir()) == {plot, table}


def test_convert_takes_what_the_file_cannot_say(tmp_path):
    bare, out = tmp_path / "bare.csv", tmp_path / "out.csv"
    bare.write_text("p,q\n" + "".join(f"7,{step % 50}\n" for step in range(200)))
    flags = ["--rate", "50", "--unit", "deg", "--column", "knee_left_deg=q"]
    assert run("convert", bare, out, *flags).status == 0
    heading, _, second, *_ = out.read_text().splitlines()
    assert heading == "time_s,knee_left_deg"
    assert [float(cell) for cell in second.split(",")] == [0.02, 1]


def test_convert_keeps_the_original(walk, tmp_path):
    own = shutil.copy(walk(0), tmp_path)
    assert run("convert", own, own).is_refusal("the recording itself")
    assert run("convert", own, tmp_path / "absent" / "out.csv").is_refusal("absent")


def test_a_conversion_that_fails_leaves_no_half_table(walk, tmp_path, monkeypatch):
    def fill_the_disk(file, *_, **__):
        file.write("time_s,knee_left_deg\n0,1\n")
        raise OSError(errno.ENOSPC, "No space left on device")

    source, out = walk(0), tmp_path / "out.csv"
    monkeypatch.setattr("numpy.savetxt", fill_the_disk)
    assert run("convert", source, out).is_refusal("No space")
    assert not out.exists()
