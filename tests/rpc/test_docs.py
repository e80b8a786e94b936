"""Runs the code of the API reference."""

from gaitprint_simulator import write_walk
from tests.pages import blocks


def test_the_python_example_of_the_reference(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for walk, (name, person) in enumerate(
        {"monday": 0, "tuesday": 0, "probe": 0, "bob": 1}.items()
    ):
        write_walk(tmp_path / f"{name}.csv", person, walk)
    (code,) = blocks("api.md", "python")
    exec(code, {})
    assert capsys.readouterr().out == "bob None\nmatch alice\n"
