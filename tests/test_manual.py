"""Runs the commands and the code of the README and the manual, and follows their links."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.pages import DOCS, blocks, terminal

README = "../README.md"
ADDRESS = "127.0.0.1:50051"
HTTP_ADDRESS = "127.0.0.1:8080"
PAGES = sorted(str(page.relative_to(DOCS)) for page in DOCS.rglob("*.md"))


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {tools}")


def shell(script, where):
    return subprocess.check_output(["bash", "-ec", script], **where)


def follow(page, folder):
    """Run a page's commands and then its code around its server, and return what they print."""
    where = terminal(folder, GAITPRINT_HOME="store", no_proxy="127.0.0.1")
    commands = blocks(page, "sh")
    (at,) = (at for at, text in enumerate(commands) if " serve " in text)
    printed = shell("".join(commands[:at]), where)
    serve = commands[at].replace(ADDRESS, "127.0.0.1:0").replace(HTTP_ADDRESS, "127.0.0.1:0")
    script = "".join(commands[at + 1 :])
    script += "".join(f"python - <<'END'\n{code}END\n" for code in blocks(page, "python"))
    command = ["bash", "-c", f"exec {serve}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **where) as server:
        try:
            for written in (ADDRESS, HTTP_ADDRESS):
                bound = re.search(r"127\.0\.0\.1:\d+", server.stdout.readline())[0]
                script = script.replace(written, bound)
            return printed + shell(script, where)
        finally:
            server.terminate()


def without_decimals(text):
    return re.sub(r" *\d+\.\d+", " N", text).splitlines()


@pytest.mark.slow
def test_the_commands_and_code_of_the_readme(tmp_path):
    (commands,), (code,) = blocks(README, "sh"), blocks(README, "python")
    printed = shell(commands, terminal(tmp_path))
    assert ": match with sim-03" in printed
    assert printed.endswith("\nunlock\n")
    said = subprocess.check_output([sys.executable, "-c", code], **terminal(tmp_path))
    assert code.endswith(f"# {said}")


@pytest.mark.slow
@needs("curl")
def test_the_tutorial(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    shown = without_decimals("".join(blocks("tutorial.md", "text")))
    assert set(shown) <= set(without_decimals(printed))
    assert "sim-03-goniometer-3.csv: match with cy" in printed
    assert '"decision":"match","candidates":[{"rank":1,"subject":"cy"' in printed


@needs("curl", "openssl")
def test_the_door(tmp_path):
    printed = follow("how-to/door.md", tmp_path)
    assert "\nunlock\n" in printed
    assert '"decision":"match","candidates":[{"rank":1,"subject":"sim-03"' in printed
    assert "s  match with sim-08" in printed
    assert printed.endswith(*blocks("how-to/door.md", "text"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("guide", "made"),
    [
        ("record", "walk.png"),
        ("evaluate", "report.html"),
        ("phases", "phases.csv"),
        ("back-up", "new-store/catalog.sqlite"),
        ("secure", None),
        ("monitor", None),
    ],
)
def test_a_guide_runs_on_the_files_of_the_tutorial(tmp_path, guide, made):
    where = terminal(tmp_path, GAITPRINT_HOME="store")
    shell("gaitprint simulate people; gaitprint enrol --manifest people/manifest.csv", where)
    shell("gaitprint erase sim-04 --yes", where)
    assert shell("".join(blocks(f"how-to/{guide}.md", "sh")), where)
    assert not made or (tmp_path / made).exists()


def links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        yield (page.parent / path if path else page).resolve(), anchor


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES])
def test_links_lead_somewhere(page):
    for target, anchor in links((DOCS / page).resolve()):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    listed = {str(target.relative_to(DOCS.resolve())) for target, _ in links(DOCS / "index.md")}
    assert listed >= set(PAGES) - {"index.md"}


def test_the_architecture_page_names_files_that_exist():
    named = re.findall(r"`([\w/]+\.py)`", (DOCS / "explanation/architecture.md").read_text())
    assert named
    assert not [name for name in named if not any((DOCS.parent / "gaitprint").rglob(name))]
