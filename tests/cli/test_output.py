import itertools
import sys
from types import SimpleNamespace

import pytest

from gaitprint.commands import _output, print_table, progress


def test_figures_align_right_and_wide_scripts_keep_the_columns(capsys):
    print_table(["Name", "Score"], [("山田", "1.5"), ("[b]x", None)])
    assert capsys.readouterr().out.splitlines() == [
        "Name  Score",
        "----  -----",
        "山田    1.5",
        "[b]x      -",
    ]


def test_a_name_cannot_drive_the_terminal(capsys):
    print_table(["Name"], [("a\x1b[2J\nb\u202e",)])
    assert capsys.readouterr().out.splitlines()[2:] == [r"a\x1b[2J\nb\u202e"]


def test_a_wide_table_is_whole_in_a_pipe_and_in_blocks_on_a_terminal(capsys, monkeypatch):
    headings = ["Model", *(f"person-{number:02}" for number in range(20))]
    row = ["ann", *range(100, 120)]
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")
    print_table(headings, [row])
    assert capsys.readouterr().out.splitlines()[0].split() == headings

    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    print_table(headings, [row])
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    cells = [cell for line in lines if line.startswith("ann") for cell in line.split()[1:]]
    assert cells == [str(cell) for cell in row[1:]]


@pytest.mark.parametrize(
    ("item_s", "lines"),
    [
        (0.1, []),
        (1, [f"{n} of 8 ({n / 8:.0%}) after {n} s" for n in (4, 6, 8)]),
        (40, [f"{n} of 8 ({n / 8:.0%}) after {40 * n} s" for n in range(1, 9)]),
    ],
)
def test_long_work_shows_progress_on_standard_error(capsys, monkeypatch, item_s, lines):
    clock = itertools.count(0, item_s)
    monkeypatch.setattr(_output, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    assert list(progress(range(8), "Working")) == list(range(8))
    assert capsys.readouterr() == ("", "".join(f"Working: {line}\n" for line in lines))


def test_a_bar_leaves_piped_results_alone(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for item in progress(["a", "b"], "Working"):
        print(item)
    assert capsys.readouterr().out == "a\nb\n"
