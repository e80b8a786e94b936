import pytest

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.protocol import split
from gaitprint.plugin import InputError, ReadOptions

PLAIN = "path,subject,role\nwalks/a.csv,Zoë,enrol\nwalks/b.csv,007,probe\n"


def read(tmp_path, content, options=None):
    path = tmp_path / "manifest.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_manifest(path, options)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("cp1252"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ", "),
        PLAIN.replace("\n", ",,\n") + ",,,,\n\n",
        PLAIN.replace("/", "\\"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Walks of March\n\n" + PLAIN,
        'Role;SUBJECT;"Path"\nEnroll;"Zoë";walks/a.csv\nPROBE;007;walks/b.csv',
    ],
)
def test_forms_that_spreadsheets_save(tmp_path, content):
    entries = read(tmp_path, content).entries
    assert [(entry.path, entry.subject, entry.role) for entry in entries] == [
        (tmp_path / "walks/a.csv", "Zoë", "enrol"),
        (tmp_path / "walks/b.csv", "007", "probe"),
    ]


def test_a_row_overrides_the_options(tmp_path):
    content = "path;subject;rate;side\na;ann;62,5;Left\nb;bob;;\n"
    first, second = read(tmp_path, content, ReadOptions(rate_hz=100, unit="g")).entries
    assert first.options == ReadOptions(rate_hz=62.5, side="left", unit="g")
    assert second.options == ReadOptions(rate_hz=100, unit="g")


def test_a_guessed_encoding_is_mentioned(tmp_path):
    assert not read(tmp_path, PLAIN).warnings
    assert "Windows-1252" in read(tmp_path, PLAIN.encode("cp1252")).warnings[0]


def test_an_unknown_role_is_mentioned(tmp_path):
    (warning,) = read(tmp_path, PLAIN + "c.csv,cy,enroled\n").warnings
    assert "role" in warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no manifest"),
        (bytes(range(256)), "manifest"),
        ("time_s,knee_left_deg\n0,1\n", "columns path and subject"),
        ("path,subject\n", "lists no walks"),
        ("path,subject\na.csv,ann\nb.csv\n", "line 3: there is no subject"),
        ("path,subject\na.csv,Smith, Ann\n", "line 2 has more cells"),
        ("path,subject,rate\na.csv,ann,fast\n", "no number"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "enrolled"),
    [
        ("path,subject,session\na,ann,1\nb,ann,2\nc,ann,1\n", ["a", "c"]),
        ("path,subject\na,ann\nb,ann\nc,ann\n", ["a"]),
    ],
)
def test_without_roles_the_first_session_or_walk_enrols(tmp_path, content, enrolled):
    walks, probes = split(read(tmp_path, content).entries)
    assert [entry.written for entry in walks] == enrolled
    assert len(walks) + len(probes) == 3


def test_somebody_must_have_both_roles(tmp_path):
    with pytest.raises(InputError, match="both a walk to enrol and a probe"):
        split(read(tmp_path, PLAIN).entries)
