"""The generated reference leaves nothing out. `make lint` checks that it is current."""

import re
from importlib import import_module

from gaitprint._rpc.methods import METHODS
from gaitprint._settings import Settings
from gaitprint_simulator import write_walk
from tests.pages import DOCS, blocks
from tests.test_surface import MODULES, recorded
from tools.reference import errors


def page(name):
    return (DOCS / f"reference/{name}.md").read_text(encoding="utf-8")


def headings(name):
    return set(re.findall(r"^#+ (.*)", page(name), re.M))


def test_every_command_and_flag_is_there():
    facts = [fact[2:] for fact in recorded() if fact.startswith("$ gaitprint ")]
    commands = {fact.partition(" needs ")[0] for fact in facts if " needs " in fact}
    aliases = {name for name in commands if name.endswith((" enroll", " get", " describe"))}
    assert len(commands) > 40
    assert commands - aliases - {"gaitprint"} <= headings("cli")
    flags = {fact.split()[-1] for fact in facts if fact.split()[-1].startswith("--")}
    typers_own = {"--install-completion", "--show-completion"}
    assert flags - typers_own <= set(re.findall(r"--[\w-]+", page("cli")))


def test_every_public_name_rpc_and_setting_is_there():
    assert {name for module in MODULES for name in import_module(module).__all__} <= headings(
        "python"
    )
    assert {f"Service.{name}" for name in METHODS} <= headings("python")
    assert {method.name for method in METHODS.values()} <= headings("grpc")
    assert all(method.http.split()[1] in page("http") for method in METHODS.values())
    assert set(Settings.model_fields) == set(re.findall(r"^\| `(\w+)`", page("settings"), re.M))


def test_every_error_reason_is_there():
    listed = [reason[0] for cls in errors.classes() for reason in cls["reasons"]]
    assert listed == re.findall(r"^\| `([A-Z_]+)`", page("errors"), re.M)


def test_reasons_are_found_however_they_are_passed():
    source = """
GONE = "FILE_GONE"
class Bound:
    def __init__(self, limit, code): ...
def refuse(code): ...
plugin.InputError("message", code="PLAIN")
StoreError("message", code=GONE if gone else "FILE_HERE")
Bound(3, "TOO_MANY")
refuse("BY_HELPER")
Problem(code="A_FINDING")
print("NO_REASON")
"""
    assert set(errors.reasons_in([source])) == {
        ("InputError", "PLAIN"),
        ("StoreError", "FILE_GONE"),
        ("StoreError", "FILE_HERE"),
        ("", "TOO_MANY"),
        ("", "BY_HELPER"),
    }


def test_a_reason_that_is_missing_misplaced_or_unused_is_noticed():
    found = {("", "NEW"), ("StateError", "MOVED"), ("", "FINE")}
    assert errors.disagreements(found, {"InputError": dict.fromkeys(["MOVED", "FINE", "OLD"])}) == [
        "lacks MOVED under StateError",
        "lacks NEW",
        "lists OLD, which the source does not raise",
    ]


def test_the_first_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    people = {"monday": 0, "tuesday": 0, "probe": 0, "bob": 1}
    for walk, (name, person) in enumerate(people.items()):
        write_walk(tmp_path / f"{name}.csv", person, walk)
    exec(blocks("reference/python.md", "python")[0], {})
    assert capsys.readouterr().out == "bob None\nmatch alice\n"


def test_the_site_has_every_page_in_its_menu():
    listed = re.findall(r"\S+\.md$", (DOCS.parent / "mkdocs.yml").read_text(), re.M)
    assert sorted(listed) == sorted(str(path.relative_to(DOCS)) for path in DOCS.rglob("*.md"))
